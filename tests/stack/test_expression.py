"""Expressions of bands are parsed, never run."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cope_geo import CopeError
from cope_geo.stack.bands.expression import DEEPEST, LONGEST, parse

NAN = np.nan
BANDS = {
    "B4": np.array([1, 2, 0, NAN], np.float32),
    "B5": np.array([3, 2, 0, 1], np.float32),
    "QA": np.array([21824, 22280, 1, NAN], np.float32),
    "250m NDVI": np.array([1, 2, 3, 4], np.float32),
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(B5 - B4) / (B5 + B4)", [0.5, 0, NAN, NAN]),
        ("B5 / (B4 - 1)", [NAN, 2, 0, NAN]),
        ("-B5 ** 2 + max(B4, 1.5)", [-7.5, -2, 1.5, NAN]),
        ("QA & 0b11111 == 0", [1, 0, 0, NAN]),
        ("(QA >> 3) & 1", [0, 1, 0, NAN]),
        ("~QA & 1", [1, 1, 0, NAN]),
        ("~(B4 > 1) & (B5 > 0)", [1, 0, 0, NAN]),
        ("B4 == 2 or B5 == 1", [0, 1, 0, 1]),
        ("0 < B4 < 2", [1, 0, 0, NAN]),
        ("B4 in (0, 2)", [0, 1, 1, NAN]),
        ("B4 not in [0, 2] and not B5 == 0", [1, 0, 0, NAN]),
        ("where(B5 == 1, B5, B4)", [1, 2, 0, 1]),
        ("'250m NDVI' * 2", [2, 4, 6, 8]),
        ("B5 * 9 ** 9 ** 9", [NAN] * 4),
    ],
)
def test_values(text, expected):
    expression = pickle.loads(pickle.dumps(parse(text, "index")))
    np.testing.assert_array_equal(expression(BANDS), expected)


def test_an_index_stays_in_single_precision():
    assert parse("2.5 * (B5 - B4) / (B5 + 6 * B4 + 1)", "index")(BANDS).dtype == np.float32


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("open('made.txt', 'w')", "may hold only"),
        ("B4.real", "may hold only"),
        ("[B4 for B4 in B5]", "may hold only"),
        ("(B5 - B4", "not a whole expression"),
        ("1 + 1", "names no band"),
        ("B4 ^ 2", r"Write \*\*"),
        ("B4 == 4 | B4 == 5", "in brackets"),
        ("sqrt(B4, B5)", "1 value"),
        ("-" * (DEEPEST + 1) + "B4", "nests"),
        ("B" * (LONGEST + 1), "characters"),
    ],
)
def test_refusals(text, reason):
    with pytest.raises(CopeError, match=reason):
        parse(text, "index")


@given(st.lists(st.sampled_from([*"()+-*/&|~<>,12", "B4", "QA", "==", " in ", " or ", "abs"])))
def test_any_text_is_refused_or_gives_a_map(parts):
    try:
        expression = parse(" ".join(parts), "index")
    except CopeError:
        return
    values = expression(BANDS)
    assert values.shape == (4,)
    assert not np.isinf(values).any()
