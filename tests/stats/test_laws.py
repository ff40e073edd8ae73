"""Every law scores a window as it scores the map, and its bounds are the inverse of its score."""

import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cope_geo as cg
from cope_geo.stats import constants
from cope_geo.stats.laws.counts import CountedChange, CountedMean
from cope_geo.stats.laws.gapped import Gapped
from cope_geo.stats.laws.law import Threshold
from cope_geo.stats.laws.skewed import Skewed
from cope_geo.stats.laws.t import Student
from cope_geo.stats.laws.tested import Fieller, Normal

SHAPE = (4, 5)


def laws(seed):
    generator = np.random.default_rng(seed)

    def between(low, high):
        return generator.uniform(low, high, SHAPE)

    t = Student(between(0.3, 0.7), between(0.02, 0.1), 29)
    t.estimate[0, 0] = t.stderr[0, 0] = np.nan
    own, ones = np.round(between(6, 29)), np.ones(SHAPE)
    variance = t.stderr**2, between(0, 1e-3), between(0, 1e-3)
    return [
        t,
        Gapped(t, own),
        Gapped(Skewed(t, between(-0.4, 0.4)), own),
        CountedMean(t, ones, -ones, 60 * ones),
        CountedMean(t, ones, between(0.1, 1), 90 * ones),
        CountedChange(t, between(0, 0.05), between(0, 0.05)),
        Fieller(t.estimate, t.stderr, 29, variance, own).widened(between(1, 1.5)),
        Normal(t.estimate, t.stderr, 29).widened(1.3),
    ]


@given(st.integers(0, 99), st.integers(0, 7), st.floats(1, 4))
def test_the_score_at_the_bounds_is_the_critical_value(seed, kind, a):
    law = laws(seed)[kind]
    for bound, level in zip(law.bounds(a), (a, -a)):
        assert np.isnan(bound[0, 0])
        for cell in [(1, 1), (3, 4)]:
            assert law.score(Threshold(bound[cell]))[cell] == pytest.approx(level, rel=1e-6)


@given(st.integers(0, 99), st.integers(0, 7), st.floats(0.01, 0.99))
def test_a_window_has_the_scores_of_the_map_and_below_mirrors_above(seed, kind, value):
    law, window = laws(seed)[kind], np.s_[1:3, 2:]
    whole = law.score(Threshold(value))
    np.testing.assert_array_equal(law.score(Threshold(value), window), whole[window])
    np.testing.assert_allclose(law.score(Threshold(value, -1)), -whole)


@pytest.mark.parametrize("model", [cg.Trend(robust=True), cg.Trend(relative="percent")], ids=str)
def test_a_band_answers_a_new_threshold_as_a_run_with_it_does(model):
    values = np.random.default_rng(0).normal(20, 1, (30, 12, 20))
    values += np.arange(30)[:, None, None] * np.linspace(-0.3, 0.3, 20)
    values[1:] += 0.3 * values[:-1]
    values[::4, ::2] = np.nan
    stack = cg.open_stack(values, dates="1991-2020")
    later = cg.cope_sets(stack, model, 0, method="band", n_boot=300).at(0.7)
    direct = cg.cope_sets(stack, model, 0.7, method="band", n_boot=300)
    assert 0 < direct.inner.sum() < direct.outer.sum() < direct.outer.size
    for name in ("inner", "estimated", "outer"):
        np.testing.assert_array_equal(getattr(later, name), getattr(direct, name))


def test_the_manual_gives_every_constant_with_its_value():
    page = (Path(__file__).parents[2] / "docs/method.md").read_text("utf-8")
    rows = dict(re.findall(r"^\| `(\S*[A-Z_]{4,})` \| ([^|]+) \|", page, re.M))
    assert {name for name in vars(constants) if name.isupper()} <= set(rows)
    for name, value in rows.items():
        module, _, own = name.replace("/", ".").rpartition(".")
        home = import_module(f"cope_geo.{module}") if module else constants
        assert eval(value, {"inf": np.inf}) == getattr(home, own), name
