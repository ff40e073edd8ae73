"""A signal's shape is not memory, the in-period claim, and variances that are borrowed."""

import numpy as np
import pytest
from cases import few
from cases.claims import SLOW, measure_claims
from cases.maps import WAVES, correlated, normal, trend
from cases.trials import measure, solved
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import cope_geo as cg
from cope_geo.job.settings import Settings
from cope_geo.stats.design import make_design
from cope_geo.stats.fit import Fitter
from cope_geo.stats.laws.law import Threshold
from cope_geo.stats.noise import borrow

QUICK = Settings((0.0,), n_boot=300)
TIME = (np.arange(30) - 14.5)[:, None, None]


def ask(values, model, threshold=0, **options):
    stack = cg.open_stack(values, dates="1991-2020")
    return cg.cope_sets(stack, model, threshold, n_boot=300, **options)


@pytest.mark.parametrize(
    ("model", "course"),
    [
        (cg.Mean(), 0.3 * TIME),
        (cg.Trend(), 0.04 * TIME**2),
        (cg.Trend(robust=True), 0.01 * TIME**2),
    ],
)
def test_a_rise_or_a_bend_is_not_taken_for_memory(model, course):
    values = course + np.random.default_rng(0).normal(size=(30, 20, 20))
    assert ask(values, model).summary()["stderr_factor"] < 1.2


@pytest.mark.parametrize("model", [cg.Mean(), cg.Trend()])
def test_the_shape_leaves_the_estimate_as_it_is_with_gaps(model):
    generator = np.random.default_rng(0)
    values = TIME + TIME**2 + generator.normal(size=(30, 5, 5))
    values[generator.random(values.shape) < 0.2] = np.nan
    plain = ask(values, model, serial="none").estimate
    np.testing.assert_allclose(ask(values, model).estimate, plain)


@pytest.mark.parametrize("rho", [None, np.zeros(50)])
def test_what_gaps_in_a_rise_do_to_the_mean_counts_as_error(rho):
    generator = np.random.default_rng(0)
    values = TIME[:, 0] + generator.normal(0, 0.01, (30, 50))
    values[generator.random(values.shape) < 0.2] = np.nan
    design = make_design(np.ones((30, 1)), np.ones(1), follows=np.arange(30) > 0).allowing_for(1)
    fit = Fitter(design)(values, rho)
    np.testing.assert_allclose(fit.stderr, np.abs(np.nanmean(values, axis=0)), atol=0.01)


def test_an_event_in_every_year_passes_a_chance_of_a_tenth():
    shift = np.linspace(-1.5, 1.5, 16) + 0.12 * TIME
    events = shift + np.random.default_rng(1).normal(size=(30, 12, 16)) > 0
    events[:, :, -1] = True
    assert ask(events.astype(float), cg.Mean(), 0.1).inner[:, -1].all()


@settings(max_examples=15)
@given(
    st.integers(0, 999),
    st.sampled_from(["auto", "ar1"]),
    st.sampled_from([{}, {"method": "band"}, {"method": "gaussian"}, {"tolerance": 0.2}]),
)
def test_the_in_period_claim_never_decides_less(seed, serial, options):
    case = trend("", 2 * WAVES, 30, correlated(lambda k: 0.4**k))
    values = case.draw(np.random.default_rng(seed))
    both = solved(case, values, Settings(0, n_boot=200, serial=serial, **options))
    lasting, in_period = (
        one.statistic(Threshold(0.0), one.bars.get(0.0)) / one.critical_value
        for one in (both, both.in_period)
    )
    assert np.all(in_period[lasting >= 1] >= 1) and np.all(in_period[lasting < -1] < -1)
    assert np.sum(np.abs(in_period) >= 1) > np.sum(np.abs(lasting) >= 1)


@pytest.mark.parametrize("slow", SLOW.values(), ids=["swings", "step", "walk"])
def test_the_in_period_claim_covers_its_own_target(slow):
    lasting, in_period, plain = measure_claims(slow, 30, QUICK)
    assert in_period.covered >= stats.binom.ppf(0.001, 30, 0.88) / 30
    assert in_period.decided >= max(0.95 * plain.decided, lasting.decided)


def test_six_layers_borrow_and_still_cover():
    found = measure(few.cases()["six"], 15, QUICK)
    assert found.covered >= 0.8 and found.decided >= 0.28


def test_noise_that_moves_as_one_lends_nothing():
    generator = np.random.default_rng(0)
    apart = normal(6, generator, 0.3)
    as_one = generator.normal(size=(6, 1, 1)) + 0.01 * apart
    lent, kept = (cg.cope_sets(WAVES + one, threshold=0, n_boot=300) for one in (apart, as_one))
    assert "borrowed" in " ".join(lent.summary()["notes"])
    assert np.all(lent.stderr >= apart.std(axis=0, ddof=1) / 6**0.5 * (1 - 1e-5))
    np.testing.assert_allclose(kept.stderr, as_one.std(axis=0, ddof=1) / 6**0.5)


def test_a_burn_with_four_scenes_before_and_two_after_is_mapped():
    generator, burnt = np.random.default_rng(0), np.hypot(*np.ogrid[-40:40, -40:40]) < 20
    scenes = generator.normal(0.6, 0.03, (6, 80, 80))
    scenes[4:] -= 0.4 * burnt
    for options in ({}, {"tolerance": 0.1}):
        result = cg.cope_sets(
            (scenes[:4], scenes[4:]), cg.Difference(), -0.2, direction="below", **options
        )
        assert result.inner[burnt].mean() > 0.8 and result.outer[~burnt].mean() < 0.2
        assert not result.inner[~burnt].any() and result.outer[burnt].all()


def test_the_moments_of_a_log_variance_are_scipys():
    dof = np.array([0.5, 1, 3, 12, 30])
    mean, variance = borrow._of_log_chi_square(dof)
    np.testing.assert_allclose(mean, special.digamma(dof / 2) - np.log(dof / 2), atol=1e-6)
    np.testing.assert_allclose(variance, special.polygamma(1, dof / 2), atol=1e-6)


def test_independent_years_seldom_get_a_second_claim():
    results = (ask(normal(30, np.random.default_rng(seed)), cg.Trend()) for seed in range(20))
    assert sum(one.in_period is not one for one in results) <= 6
