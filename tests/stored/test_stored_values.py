"""Values come back from their stored form exactly, and nothing unlisted comes back at all."""

import json
import zlib
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from cope_geo.output.stored import arrays
from cope_geo.output.stored.codec import Kind, Unknown, decode, encode

TYPES = st.sampled_from(["<f8", ">f8", "<f4", "<f2", "<i8", ">i2", "u1", "?"])
LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters())
PLAIN = st.recursive(
    LEAVES,
    lambda inner: (
        st.lists(inner)
        | st.lists(inner).map(tuple)
        | st.dictionaries(st.text() | st.floats(allow_nan=False), inner)
    ),
    max_leaves=8,
)


@dataclass
class Pair:
    first: int
    second: int = 7


def stored(values):
    blobs = {}
    return json.loads(json.dumps(arrays.write_array(values, "a", blobs.__setitem__))), blobs


@given(hnp.arrays(TYPES, hnp.array_shapes(min_dims=0, max_dims=3, min_side=0)), st.booleans())
def test_an_array_comes_back_bit_for_bit(values, turned):
    values = values.T if turned else values
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arrays, "_STRIP_BYTES", 40)
        entry, blobs = stored(values)
    back = arrays.read_array(entry, "a", blobs.__getitem__)
    assert (back.shape, back.dtype.str[1:]) == (values.shape, values.dtype.str[1:])
    assert back.astype(values.dtype).tobytes() == values.tobytes()


def test_a_strip_reads_as_the_manual_says_and_empty_ground_costs_little():
    values = np.random.default_rng(0).normal(size=(300, 1000))
    entry, blobs = stored(values)
    planes = np.frombuffer(zlib.decompress(blobs["a 1"], -15), np.uint8).reshape(8, -1)
    rows = entry["rows"]
    assert np.array_equal(planes.T.copy().view("<f8").reshape(rows, -1), values[rows : 2 * rows])
    values[:, 100:] = np.nan
    assert sum(map(len, stored(values)[1].values())) < 0.15 * values.nbytes


def test_strips_that_changed_places_are_noticed():
    entry, blobs = stored(np.random.default_rng(0).normal(size=(300, 1000)))
    blobs["a 0"], blobs["a 1"] = blobs["a 1"], blobs["a 0"]
    with pytest.raises(ValueError, match="has changed"):
        arrays.read_array(entry, "a", blobs.__getitem__)


@given(PLAIN)
def test_plain_data_comes_back_through_strict_json(value):
    text = json.dumps(encode(value, {}, id), allow_nan=False)
    assert repr(decode(json.loads(text), {}, id)) == repr(value)


def test_a_field_keeps_its_stored_name_and_a_missing_one_takes_its_default():
    kinds = {"pair": Kind.of(Pair, "one=first second")}
    assert encode(Pair(1, 2), kinds, id) == {"pair": {"one": 1, "second": 2}}
    assert decode({"pair": {"one": 1}}, kinds, id) == Pair(1, 7)


@pytest.mark.parametrize("tree", [{"os.system": {"command": "true"}}, {"pair": {"third": 1}}])
def test_only_listed_kinds_and_fields_are_made(tree):
    with pytest.raises(Unknown):
        decode(tree, {"pair": Kind.of(Pair)}, id)


def test_an_array_of_objects_is_neither_written_nor_read():
    with pytest.raises(TypeError):
        stored(np.array([None]))
    entry, blobs = stored(np.zeros(1))
    with pytest.raises(ValueError, match="described wrongly"):
        arrays.read_array(entry | {"type": "O"}, "a", blobs.__getitem__)
