"""The fits, against statsmodels and scipy."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import cope_geo as cg
from cope_geo.stats import student
from cope_geo.stats.design import make_design
from cope_geo.stats.fit import Fitter

N = 24
TIME = np.arange(N, dtype=float)
X = np.column_stack([np.ones(N), TIME, TIME >= 12])
W = np.array([0.0, 0.5, 1.0])
AR = 0.6 ** np.abs(np.subtract.outer(TIME, TIME))
WEIGHTS = np.linspace(1, 5, N)


def layers(missing):
    generator = np.random.default_rng(1)
    values = 300 + generator.normal(size=(N, 3, 4))
    values[generator.random(values.shape) < missing] = np.nan
    return values


def by_statsmodels(y, sigma):
    here = ~np.isnan(y)
    test = sm.GLS(y[here], X[here], sigma=sigma[np.ix_(here, here)]).fit().t_test(W)
    return test.effect.item(), test.sd.item()


@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize(
    ("options", "sigma"),
    [({}, np.eye(N)), ({"weights": WEIGHTS}, np.diag(1 / WEIGHTS)), ({"covariance": 7 * AR}, AR)],
)
def test_each_cell_is_fitted_exactly_on_the_layers_it_has(options, sigma, missing):
    values = layers(missing)
    result = cg.cope_sets(values, cg.Linear(X, W, **options), 0, n_boot=100)
    for row, col in np.ndindex(3, 4):
        assert (result.estimate[row, col], result.stderr[row, col]) == pytest.approx(
            by_statsmodels(values[:, row, col], sigma), rel=1e-9
        )


@pytest.mark.parametrize("missing", [0, 0.2])
def test_ar1_is_generalised_least_squares_that_stops_between_periods(missing):
    values, rho = layers(missing).reshape(N, -1), np.linspace(-0.3, 0.8, 12)
    fit = Fitter(make_design(X, W, follows=TIME % 12 > 0))(values, rho)
    for cell in range(12):
        sigma = rho[cell] ** np.abs(np.subtract.outer(TIME, TIME)) * np.equal.outer(
            TIME // 12, TIME // 12
        )
        assert (fit.estimate[cell], fit.stderr[cell]) == pytest.approx(
            by_statsmodels(values[:, cell], sigma), rel=1e-9
        )


def test_differences_equal_the_two_sample_and_paired_t_tests():
    values = layers(0)
    plain = cg.cope_sets(values, cg.Difference(range(10), slice(10, None)), 0)
    paired = cg.cope_sets((values[:12], values[12:]), cg.Difference(paired=True), 0)
    np.testing.assert_allclose(plain.statistic, stats.ttest_ind(values[10:], values[:10]).statistic)
    np.testing.assert_allclose(
        paired.statistic, stats.ttest_rel(values[12:], values[:12]).statistic
    )


@pytest.mark.parametrize(("per", "years"), [("year", 1), ("decade", 10), ("century", 100)])
def test_a_trend_is_fitted_on_real_time_across_gaps(per, years):
    dates, values = [*range(1980, 1992), *range(2000, 2012)], layers(0)
    result = cg.cope_sets(cg.open_stack(values, dates=dates), cg.Trend(per), 0, serial="none")
    line = stats.linregress(dates, values[:, 1, 2])
    assert (result.estimate[1, 2], result.stderr[1, 2]) == pytest.approx(
        (line.slope * years, line.stderr * years)
    )
    assert result.summary()["units"] == f"per {per}"


def test_float32_kelvin_keeps_its_digits():
    values = (300 + 1e-3 * np.random.default_rng(2).normal(size=(200, 2, 2))).astype(np.float32)
    result = cg.cope_sets(values, threshold=300)
    np.testing.assert_allclose(
        result.statistic, stats.ttest_1samp(values.astype(float), 300).statistic, atol=1e-7
    )


def test_a_cell_with_one_group_missing_has_no_data():
    values = layers(0)
    values[12:, 0, 0] = np.nan
    result = cg.cope_sets(values, cg.Difference(range(12), range(12, 24)), 0)
    assert np.isnan(result.estimate).sum() == 1
    assert not result.outer[0, 0]
    assert "does not mean safe" in " ".join(result.warnings)


def test_a_redundant_column_is_harmless_unless_the_contrast_needs_it():
    design = {"one": np.ones(N), "a": TIME < 12, "b": TIME >= 12}
    result = cg.cope_sets(layers(0), cg.Linear(design, "b - a"), 0)
    np.testing.assert_allclose(
        result.statistic, stats.ttest_ind(layers(0)[12:], layers(0)[:12]).statistic
    )
    with pytest.raises(cg.CopeError, match=r"collide.*one, a, b"):
        cg.cope_sets(layers(0), cg.Linear(design, "b"), 0)


@pytest.mark.parametrize("dof", [3, 9, 54, 5000])
def test_the_t_distribution_matches_scipy(dof):
    t = np.array([-2, 0, 0.3, 2.5, 6])
    np.testing.assert_allclose(student.upper_tail(t, dof), stats.t.sf(t, dof), rtol=1e-4)
    assert student.quantile(0.9, dof) == pytest.approx(stats.t.ppf(0.9, dof), rel=1e-5)
