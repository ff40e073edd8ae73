"""Each correction against an independent computation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, special, stats

import cope_geo as cg
from cope_geo.stats import student
from cope_geo.stats.critical.bootstrap import draw_multipliers
from cope_geo.stats.design import make_design
from cope_geo.stats.fit import Fitter
from cope_geo.stats.noise.memory_models import memories
from support import plain
from support.fields import noisy_ramp, save_tiff


def test_the_tables_of_memory_equal_the_matrix_formula():
    steps = np.r_[0:12, 30:45]
    x = np.column_stack([steps >= 30, np.ones(27), steps])
    follows = np.diff(steps, prepend=-5) == 1
    short, long = memories(Fitter(make_design(x, np.eye(3)[0], follows=follows, steps=steps)))
    k, d = np.arange(45), long.strength[14]
    arfima = (
        special.gamma(1 - d) * special.gamma(k + d) / special.gamma(d) / special.gamma(k + 1 - d)
    )
    h, m = np.linalg.pinv(x)[0], np.eye(27) - x @ np.linalg.pinv(x)
    for model, by_lag in ((short, short.strength[14] ** k), (long, arfima)):
        s = linalg.toeplitz(by_lag)[np.ix_(steps, steps)]
        assert model.widening[14] ** 2 == pytest.approx(h @ s @ h / (h @ h) * 24 / np.trace(m @ s))


def test_long_memory_keeps_the_estimate_and_widens_only_where_it_is():
    generator = np.random.default_rng(0)
    values = generator.normal(size=(50, 30, 60))
    root = np.linalg.cholesky(
        linalg.toeplitz(np.cumprod([1, *((np.r_[0:49] + 0.3) / (np.r_[1:50] - 0.3))]))
    )
    values[:, :, 30:] = np.tensordot(root, values[:, :, 30:], axes=1)
    stack = cg.open_stack(values, dates="1971-2020")
    allowed, ignored = (cg.cope_sets(stack, cg.Trend(), 0, serial=s) for s in ("auto", "none"))
    np.testing.assert_array_equal(allowed.estimate, ignored.estimate)
    assert np.std(allowed.statistic[:, 40:]) == pytest.approx(1, abs=0.15)
    assert np.std(allowed.statistic[:, :20]) == pytest.approx(1, abs=0.15)
    assert np.std(ignored.statistic[:, 40:]) > 1.7


def test_serial_long_is_offered_by_each_front_end(front, tmp_path):
    values = np.cumsum(noisy_ramp(n=30), axis=0)
    output = front.run("mean", save_tiff(tmp_path / "a.tif", values), threshold=0, serial="long")
    assert "Long memory" in output.said
    assert "as long as the record" in " ".join(output.record["warnings"])


@pytest.mark.parametrize("threshold", [0.05, 0.1, 0.5])
def test_events_are_scored_by_their_binomial_tail(threshold):
    events = np.arange(31)
    result = cg.cope_sets((np.arange(30)[:, None] < events)[:, None] * 1.0, threshold=threshold)
    exact = np.minimum(
        stats.binom.cdf(events, 30, threshold), stats.binom.sf(events - 1, 30, threshold)
    )
    tail = (exact < 0.1) & (exact > 1e-5)
    ours = stats.norm.isf(stats.t.sf(np.abs(result.statistic[0]), 29))
    np.testing.assert_allclose(ours[tail], stats.norm.isf(exact[tail]), atol=0.25)


@pytest.mark.parametrize("elsewhere", [0, 1, 3])
def test_thirty_years_without_an_event_prove_no_chance_under_5_percent(elsewhere):
    values = np.zeros((30, 4, 6))
    values[::2, :, 3:] = elsewhere
    assert cg.cope_sets(values, threshold=0.05).outer.all()
    assert not cg.cope_sets(values, threshold=0.6).outer[:, :3].any()


def test_no_event_in_either_group_does_not_rule_out_a_small_rise():
    values = np.random.default_rng(0).poisson(np.repeat([0, 2], 3), (30, 4, 6))
    model = cg.Difference(range(15), range(15, 30))
    assert cg.cope_sets(values, model, 0.05).outer[:, :3].all()
    assert not cg.cope_sets(values, model, 3).outer[:, :3].any()
    assert not cg.cope_sets(values, model, 0).estimated[:, :3].any()


def test_whole_numbers_of_both_signs_are_no_counts():
    values = np.round(noisy_ramp())
    expected = stats.ttest_1samp(values, 1).statistic
    np.testing.assert_allclose(
        cg.cope_sets(values, threshold=1).statistic[:, :20], expected[:, :20], atol=1e-12
    )


LAWS = {
    "events": lambda g, rate: g.random((20, 6, 8)) < rate / 3,
    "counts": lambda g, rate: g.poisson(rate, (20, 6, 8)),
    "amounts": lambda g, rate: g.poisson(rate, (20, 6, 8)) * g.exponential(size=(20, 6, 8)),
    "skewed": lambda g, rate: rate - g.lognormal(size=(20, 6, 8)),
}


@given(
    st.sampled_from(list(LAWS)),
    st.integers(0, 99),
    st.sampled_from([-1, 0, 0.05, 0.5, 1, 4]),
    st.sampled_from(["above", "below"]),
    st.sampled_from([cg.Mean(), cg.Trend()]),
)
def test_the_statistic_takes_the_side_of_the_estimate(law, seed, threshold, direction, model):
    generator = np.random.default_rng(seed)
    values = LAWS[law](generator, np.linspace(0, 3, 8)).astype(float)
    values[generator.random(values.shape) < 0.05] = np.nan
    stack = cg.open_stack(values, dates="2001-2020")
    result = cg.cope_sets(stack, model, threshold, direction=direction, n_boot=50)
    excess = (result.estimate - threshold) * (1 if direction == "above" else -1)
    clear = np.abs(excess) > 1e-9
    assert not np.isnan(result.statistic).any()
    np.testing.assert_array_equal(result.estimated[clear], excess[clear] > 0)


def test_cells_with_few_layers_do_not_widen_the_sets_of_the_rest():
    values = noisy_ramp(n=20)
    whole = cg.cope_sets(values, threshold=0)
    values[4:, :4] = np.nan
    gappy = cg.cope_sets(values, threshold=0)
    np.testing.assert_allclose(gappy.statistic[4:], whole.statistic[4:])
    assert gappy.critical_value < 1.15 * whole.critical_value


@pytest.mark.parametrize("dof", [4, 10, 30])
def test_degrees_of_freedom_convert_as_scipy_has_them(dof):
    t = np.array([-4.0, 0.5, 2, 6])
    expected = stats.t.isf(stats.t.sf(t, dof), 50)
    np.testing.assert_allclose(student.convert(t, dof, 50), expected, rtol=0.03)


def test_a_region_that_moves_as_one_is_not_discounted():
    generator = np.random.default_rng(0)
    common = generator.normal(size=(30, 1, 1))
    values = np.linspace(-1, 1, 12) + common + 0.2 * generator.normal(size=(30, 8, 12))
    result = cg.cope_sets(values, threshold=0, n_boot=399)
    signs, seldom = draw_multipliers(30, 399, 0, normal=False), stats.t.isf(0.005, 29)
    maxima = plain.maxima(values, np.ones((30, 1)), np.ones(1), 0, "wild-t", signs, False, seldom)
    assert result.critical_value == pytest.approx(np.sort(maxima)[359], rel=1e-4)


def test_a_skewed_estimator_is_only_approximate_and_says_why():
    values = np.random.default_rng(0).normal(size=(30, 20, 20))
    squares = (values - values.mean(axis=0)) ** 2
    influence = squares / (2 * squares.mean(axis=0))
    spread = cg.cope_sets_from_estimate(np.log(values.std(axis=0)), 0.13, influence, 0)
    assert "skewed" in " ".join(spread.warnings)
    assert cg.cope_sets_from_estimate(values.mean(axis=0), 0.18, values, 0).warnings == []
