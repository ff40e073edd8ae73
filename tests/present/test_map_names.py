"""Where names go on a page. Shapely judges the geometry."""

from itertools import combinations

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, MultiPolygon, Point, box

from cope_geo.present.anchors import anchors
from cope_geo.present.lettering import name_lines
from cope_geo.present.map_names import left_off, place_names
from cope_geo.vector import wkb

PAGE = np.array([600.0, 400.0])
SHEET = box(0, 0, *PAGE)


def anchors_of(shapes):
    encoded = [shape.wkb for shape in shapes]
    kinds = (wkb.decode(encoded, kind) for kind in (wkb.POLYGON, wkb.LINE, wkb.POINT))
    return list(anchors(*kinds, PAGE))


def place(shapes, names=None, font=12):
    return place_names(anchors_of(shapes), names or ["Aurich"] * len(shapes), PAGE, font)


@st.composite
def regions(draw):
    x, y = draw(st.integers(-100, 700)), draw(st.integers(-100, 500))
    size = draw(st.sampled_from([0.01, 3, 30, 120, 900]))
    square = box(x, y, x + size, y + size)
    return draw(
        st.sampled_from(
            [
                square,
                square - box(x + size / 4, y + size / 4, x + size, y + size * 3 / 4),
                Point(x, y).buffer(size, 4) - Point(x, y).buffer(size * 0.7, 4),
                MultiPolygon([square, box(x - 50, y - 50, x - 45, y - 45)]),
                LineString([(x, y), (x + size, y), (x + size, y + size)]),
                Point(x, y),
            ]
        )
    )


@given(
    st.lists(st.tuples(regions(), st.text(min_size=1, max_size=40)), min_size=1, max_size=30),
    st.sampled_from([8, 13, 26]),
)
def test_names_stay_apart_on_the_page_and_with_their_regions(pairs, font):
    shapes, names = zip(*pairs)
    placed = place(shapes, names, font)
    assert len({name.region for name in placed}) == len(placed)
    marks = []
    for name in placed:
        label, own = box(*name.box), shapes[name.region]
        assert SHEET.covers(label)
        start = label.centroid if name.leader is None else Point(name.leader[0])
        assert own.distance(start) < 1e-6
        marks.append(label if name.leader is None else label | LineString(name.leader))
    assert all(one.disjoint(other) or one.touches(other) for one, other in combinations(marks, 2))


@given(regions())
def test_a_region_alone_on_the_page_is_named(shape):
    if shape.intersects(SHEET.buffer(-10)):
        assert len(place([shape])) == 1
    elif shape.disjoint(SHEET):
        assert place([shape]) == []


@pytest.mark.parametrize(
    ("shape", "where"),
    [
        (box(50, 20, 550, 380) - box(200, 60, 550, 340), box(50, 20, 200, 380)),
        (MultiPolygon([box(9, 9, 20, 20), box(400, 200, 590, 390)]), box(400, 200, 590, 390)),
        (box(450, -5000, 9000, 100), box(450, 0, 600, 100)),
    ],
    ids=["concave", "island", "mostly-off-the-page"],
)
def test_a_name_lies_in_the_roomy_part(shape, where):
    (name,) = place([shape])
    assert name.leader is None
    assert where.covers(box(*name.box))


def test_a_large_region_makes_way_for_a_town_in_its_middle():
    county, town = place([box(100, 50, 500, 350), Point(300, 200)])
    assert (county.leader, town.leader[0].tolist()) == (None, [300, 200])


def test_a_crowd_is_thinned_all_over_and_leaves_the_map_to_be_seen():
    cells = [box(x, y, x + 6, y + 8) for y in range(0, 400, 8) for x in range(0, 600, 6)]
    assert len(anchors_of(cells)) <= 400
    labels = [box(*name.box) for name in place(cells)]
    assert 0.1 < shapely.area(labels).sum() / SHEET.area <= 0.25
    quarters = [(one.centroid.x > 300, one.centroid.y > 200) for one in labels]
    assert min(quarters.count((x, y)) for x in (0, 1) for y in (0, 1)) > len(labels) / 8


def test_long_names_are_broken_and_then_cut():
    assert name_lines("United States of America") == ("United States", "of America")
    assert name_lines("Mecklenburg-Vorpommern") == ("Mecklenburg-", "Vorpommern")
    first, second = name_lines("区" * 500)
    assert set(first) == {"区"} and second.endswith("区…") and len(second) <= 11


def test_the_note_counts_what_is_left_off():
    assert left_off(3, 3) == ""
    assert "4,960 of 5,000 regions" in left_off(40, 5000)
