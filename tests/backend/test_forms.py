"""The same known field, in every form, through both backends."""

import pytest

from support.checks import assert_sound_output
from support.fields import QUESTION
from support.forms import FORMS, HOLE, Form


def make(name, folder):
    made = FORMS[name](folder)
    return made if isinstance(made, Form) else Form(made)


@pytest.mark.parametrize("name", FORMS)
def test_known_places_fall_in_the_right_polygons(front, tmp_path, name):
    form = make(name, tmp_path)
    output = front.run("change", form.inputs, **(QUESTION | form.options))
    form.site.assert_found_in(output)
    assert_sound_output(output)
    assert output.record["n"] == form.layers
    assert form.says in output.said
    if form.hole:
        assert output.classes_at([HOLE]) == [None]
        assert ("not tagged" in output.said) == name.startswith("untagged")


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("axes-float32", "EPSG:3035"),
        ("lambert_in_km", "EPSG:4326"),
        ("projected_tiff-rotated", "EPSG:3857"),
        ("polar_stereographic", "EPSG:4326"),
        ("longitudes-pole", "EPSG:3413"),
        ("longitudes-across-180", "EPSG:3832"),
        ("longitudes-across-180", "EPSG:3857"),
        ("longitudes-ring-across-0", "+proj=eqearth +lon_0=180 +datum=WGS84"),
        ("rotated_pole-across-180", "ESRI:54030"),
        ("rotated_pole-over-the-pole", "EPSG:3413"),
        ("gaussian_latitudes", "EPSG:8857"),
    ],
)
def test_polygons_stay_right_in_another_crs(front, tmp_path, name, crs):
    form = make(name, tmp_path)
    own = front.run("change", form.inputs, **QUESTION).layer("classes")["area_km2"].sum()
    output = front.run("change", form.inputs, **QUESTION, to_crs=crs)
    assert output.layer("classes").crs.equals(crs, ignore_axis_order=True) or "+proj" in crs
    form.site.assert_found_in(output)
    assert_sound_output(output, tolerance=1e-7)
    assert output.layer("classes")["area_km2"].sum() == pytest.approx(own, rel=1e-3)


def test_a_global_grid_covers_the_earth(front, tmp_path):
    classes = front.run("change", make("gaussian_latitudes", tmp_path).inputs, **QUESTION).layer(
        "classes"
    )
    assert classes["area_km2"].sum() == pytest.approx(510_065_621.7, rel=1e-9)


def test_a_patch_across_greenwich_stays_whole(front, tmp_path):
    assert (
        len(
            front.run(
                "change", make("longitudes-ring-across-0", tmp_path).inputs, **QUESTION
            ).layer("inner")
        )
        == 1
    )
