"""A mostly undecided map names only what would decide more of it, and following that does."""

import math
import re
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely

import cope_geo as cg
from support.fields import on_lonlat

pytestmark = pytest.mark.filterwarnings("ignore::cope_geo.CopeWarning")
SCENES = Path(__file__).parents[2] / "sample_rasters" / "ndvi_synthetic.tif"
RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=(20, 32, 40))
ONE_FOR_ALL = RNG.normal(size=(20, 1, 1)) + 0.05 * NOISE
RAMP = np.linspace(-1.4, 1.4, 40)


def sets(values, threshold=0, smooth=None, **options):
    stack = cg.open_stack(on_lonlat(values), smooth=smooth)
    return cg.cope_sets(stack, cg.Mean(), threshold, n_boot=500, **options)


def advice(result):
    return " ".join(note for note in result.summary()["notes"] if "undecided" in note)


def decided(result):
    return (result.inner | ~result.outer).mean()


def test_a_tolerance_decides_at_least_the_share_stated():
    strict = sets(NOISE + RAMP)
    share, least, now = re.search(
        r"tolerance= set to (\S+) decides at least (\d+)% .* decides (\d+)%", advice(strict)
    ).groups()
    assert int(now) == round(100 * decided(strict)) < int(least)
    tolerant = sets(NOISE + RAMP, tolerance=float(share))
    assert 100 * decided(tolerant) >= int(least)
    assert "tolerance" not in advice(tolerant)


def test_a_graded_map_is_judged_by_its_own_shades():
    def undecided(result):
        shades = result.summary()["levels"]["shades"]
        return shades[-1]["cells"] / sum(shade["cells"] for shade in shades)

    values, ends = NOISE + RAMP / 2, [-0.1, 0.1]
    graded = sets(values, ends)
    assert undecided(graded) > 0.5 and "tolerance" not in advice(graded)
    width = re.search(r"smooth= set to (\d+)", advice(graded))[1]
    assert undecided(sets(values, ends, smooth=width)) < undecided(graded) - 0.1
    assert advice(sets(NOISE + 6 * RAMP, [-0.1, 0, 0.1])) == ""


def test_the_window_and_the_districts_that_are_named_decide_more():
    result = sets(NOISE + RAMP / 4)
    width = re.search(r"smooth= set to (\d+)", advice(result))[1]
    smoothed = sets(NOISE + RAMP / 4, smooth=width)
    assert decided(smoothed) > decided(result) + 0.1
    assert "smooth=" not in advice(smoothed)
    assert "regions=" in advice(result)
    corners = [(10 + 2 * i, 40 + 2 * j) for i in range(5) for j in range(4)]
    districts = [shapely.box(x, y, x + 2, y + 2) for x, y in corners]
    passes = result.by_region(geopandas.GeoDataFrame(geometry=districts, crs=4326))["avg_passes"]
    assert (passes != "undecided").mean() > decided(result) + 0.1


def test_a_tolerance_that_would_change_nothing_is_not_named():
    assert decided(sets(NOISE + RAMP / 4, tolerance=0.1)) < 0.02
    assert "tolerance" not in advice(sets(NOISE + RAMP / 4))


def test_a_method_that_takes_no_tolerance_is_not_offered_one():
    said = advice(sets(NOISE + 0.8 * RAMP, method="gaussian"))
    assert "smooth=" in said and "tolerance" not in said


def test_averages_are_not_named_where_all_cells_share_their_noise():
    result = sets(ONE_FOR_ALL + RAMP / 3)
    assert math.isclose(
        decided(sets(ONE_FOR_ALL + RAMP / 3, smooth=5)), decided(result), abs_tol=0.05
    )
    assert decided(result) < 0.5 and not re.search("smooth=|regions=", advice(result))


@pytest.mark.parametrize("signal", [0, 6 * RAMP])
def test_a_map_with_nothing_to_find_or_little_left_gets_no_advice(signal):
    assert advice(sets(NOISE + signal)) == ""


def test_show_gives_the_advice_of_the_run_in_flags_and_no_regions_to_one_who_has_them(
    cli, tmp_path
):
    _, text, _ = cli("trend", SCENES, "--threshold=0", "--boot=200", "-o", tmp_path / "a.gpkg")
    said = re.search("Most of the map is undecided.*--tolerance.*--smooth.*--regions.*", text)[0]
    assert said in cli("show", tmp_path / "a.gpkg")[1]
    cg.load(tmp_path / "a.gpkg").classes().dissolve().envelope.to_file(tmp_path / "all.gpkg")
    _, text, _ = cli("show", tmp_path / "a.gpkg", "--regions", tmp_path / "all.gpkg")
    assert "--smooth" in text and "--regions" not in text
