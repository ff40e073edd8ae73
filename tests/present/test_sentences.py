"""What each model says of each sign of the threshold, in each direction."""

import numpy as np
import pytest

import cope_geo as cg
from cope_geo.job.settings import Settings
from cope_geo.models.words import with_units
from cope_geo.present.promise import Promise
from cope_geo.present.wording import Wording

RUNS = np.random.default_rng(0).normal(20, size=(8, 40, 3, 4))
PERIODS = (1981, 2000), (2001, 2020)
ONES = np.ones(40)


def ask(model, units, threshold, direction="above", **more):
    stacks = [cg.open_stack(run, dates="1981-2020", units=units) for run in RUNS]
    data = stacks if isinstance(model, cg.Ensemble) else stacks[0]
    return cg.cope_sets(data, model, threshold=threshold, direction=direction, n_boot=500, **more)


def findings(result):
    return [entry["finding"] for entry in result.summary()["sets"]]


def doubts(result):
    return [text for text in result.summary()["warnings"] if "is negative" in text]


# Above -1, 0 and 1, and then below them.
MOVES = (
    "does not decrease by more than {}", "increases", "increases by {} or more",
    "decreases by {} or more", "decreases", "does not increase by more than {}",
)  # fmt: skip
WARMS = (
    "does not cool by more than {}", "warms", "warms by {} or more",
    "cools by {} or more", "cools", "does not warm by more than {}",
)  # fmt: skip
AVERAGES = (
    "averages -{} or higher", "averages 0 days or more", "averages {} or more",
    "averages -{} or lower", "averages 0 days or less", "averages {} or less",
)  # fmt: skip
EFFECT = (
    "is -{} or higher", "is positive", "is {} or more",
    "is -{} or lower", "is negative", "is {} or less",
)  # fmt: skip
SPAN, CHANGE = "in 1981-2020", "from 1981-2000 to 2001-2020"
MODELS = [
    (cg.Mean(), "days", AVERAGES, "1 day", SPAN),
    (cg.Change(*PERIODS), "K", WARMS, "1 °C", CHANGE),
    (cg.Change(*PERIODS, relative="percent"), "mm", MOVES, "1%", CHANGE),
    (cg.Change(*PERIODS, relative="sd"), "mm", MOVES, "1 baseline standard deviation", CHANGE),
    (cg.Trend(), None, MOVES, "1 per decade", SPAN),
    (cg.Trend(per="century"), "degF", WARMS, "1 °F per century", SPAN),
    (cg.Trend(robust=True), "days", MOVES, "1 day per decade", SPAN),
    (cg.Trend(relative="percent"), "mm", MOVES, "1% per decade", SPAN),
    (cg.Difference(range(20), range(20, 40)), "mm", MOVES, "1 mm", "from before to after"),
    (cg.Linear({"one": ONES, "x": np.arange(40) % 2}, "x"), "mm", EFFECT, "1 mm", SPAN),
    (cg.Linear({"one": ONES, "x": np.arange(40)}, "x"), "mm", EFFECT, "1 mm per unit", SPAN),
    (cg.Ensemble(cg.Trend()), "mm", MOVES, "1 mm per decade", f"{SPAN} (in the mean of models"),
]


@pytest.mark.parametrize(("model", "units", "phrases", "size", "scope"), MODELS)
def test_each_model_words_each_sign_and_direction(model, units, phrases, size, scope):
    above, below = (ask(model, units, [-1, 0, 1], direction) for direction in ("above", "below"))
    for said, phrase in zip(findings(above) + findings(below), phrases, strict=True):
        # Where a denial holds everywhere or nowhere, the sentence is about its opposite.
        plain = phrase.replace("does not ", "").replace(" by more", "s by more")
        assert any(f"the value {one.format(size)} {scope}" in said for one in (phrase, plain))
    assert len(doubts(above.at(-1))) == (not isinstance(model, cg.Mean))
    assert doubts(above) == doubts(below.at(-1)) == []  # a graded map words both sides


@pytest.mark.parametrize(
    ("model", "threshold", "direction", "passes", "fails"),
    [
        (cg.Trend(), -1, "above", "does not decrease by more than 1", "decreases by more than 1"),
        (cg.Trend(), -1, "below", "decreases by 1", "does not decrease by 1"),
        (cg.Trend(), 0, "above", "increases", "does not increase"),
        (cg.Trend(), 0, "below", "decreases", "does not decrease"),
        (cg.Trend(), 1, "below", "does not increase by more than 1", "increases by more than 1"),
        (cg.Mean(), -1, "above", "averages -1 or higher", "averages lower than -1"),
        (cg.Mean(), 1, "below", "averages 1 or less", "averages more than 1"),
    ],
)
def test_the_legend_words_both_sides(model, threshold, direction, passes, fails):
    page = ask(model, None, threshold, direction)._repr_html_()
    for words in (passes, fails):
        assert f"{words.capitalize()} " in page
        assert f"Undecided; by the best estimate it {words}" in page
    assert "falls short" not in page


def denial(**settings):
    does, does_not = "does not decrease by more than 2", "decreases by more than 2"
    promise = Promise(Settings(-2, **settings))
    return Wording("rain", does, does_not, "", "-2", promise, "Change in rain", is_denial=True)


@pytest.mark.parametrize(
    ("inner", "outer", "said"),
    [
        (0, 0, "rain decreases by more than 2 throughout the 10 cells analysed"),
        (10, 10, "there is no place in the 10 cells analysed where rain decreases by more than 2"),
        (0, 10, "no place can be named where rain does not decrease by more than 2, but none can "
         "be ruled out either"),
        (0, 1, "no place can be named where rain does not decrease by more than 2, but it may be "
         "so on at most 1 cell (10%) of the 10 cells analysed"),
        (1, 5, "the area where rain does not decrease by more than 2 is at least 1 cell (10%) and "
         "at most 5 cells (50%) of the 10 cells analysed"),
    ],
)  # fmt: skip
def test_a_denial_is_never_denied_again(inner, outer, said):
    assert denial().finding(inner, outer, 10, "cells") == f"With 90% confidence, {said}."


def test_the_verdicts_of_a_denial_read_forwards():
    labels, sure = denial(tolerance=0.1).verdict_labels, "(90% confidence, no tolerance)"
    assert labels["all_in"] == f"None of it decreases by more than 2 {sure}"
    assert labels["partly_in"] == f"Some part of it does not decrease by more than 2 {sure}"
    assert labels["all_out"] == f"All of it decreases by more than 2 {sure}"


@pytest.mark.parametrize(
    ("number", "units", "said"),
    [
        (1, "6-hour steps", "1 6-hour step"),
        (-1, "months per decade", "-1 month per decade"),
        (1.5, "days", "1.5 days"),
        (1, "m s-1", "1 m s-1"),
        (-0.0, "%", "0%"),
    ],
)
def test_units_agree_with_their_number(number, units, said):
    assert with_units(number, units) == said


def test_two_bounds_on_an_ensemble_read_as_a_range():
    model = cg.Ensemble(cg.Change(*PERIODS, relative="percent"))
    (said,) = findings(cg.all_of(ask(model, "mm", -5), ask(model, "mm", 1, "below")))
    assert f"the change in the value is between -5 and 1% {CHANGE} (in the mean of" in said


def test_the_warning_follows_the_threshold():
    result = ask(cg.Trend(), "mm", -1, method="band")
    assert doubts(result.at(1)) == []
    (text,) = doubts(result.at(-2))
    assert "decreases by 2 mm per decade or more" in text


def test_a_negative_threshold_points_to_below(front, request):
    ndvi = request.config.rootpath / "sample_rasters/ndvi_synthetic.tif"
    output = front.run("trend", [ndvi], threshold=-0.02)
    (text,) = [one for one in output.record["warnings"] if "is negative" in one]
    assert "does not decrease by more than 0.02 per decade" in text
    assert text.endswith(f"below the threshold with {front.spelling('direction')}.")
    assert "is negative" not in front.run("trend", [ndvi], threshold=-0.02, direction="below").said
