"""A change of sensor or processing is named, and a step of the whole map at it is warned of."""

import re

import numpy as np
import pytest

from cope_geo.stats.steps import whole_map_steps
from support.fields import save_tiff

STEPS = "The whole map steps"
PERIODS = {"baseline": "2017-2021", "future": "2022-2024", "threshold": -0.1, "direction": "below"}


def ndvi(red, nir):
    return (nir - red) / (nir + red)


def sentinel(folder, *, as_bands=False):
    """Unchanged ground, whose stored numbers gain 1000 in 2022."""
    rng = np.random.default_rng(0)
    folder.mkdir()
    for year in range(2017, 2025):
        for day in ("0605", "0715", "0814"):
            red, nir = (rng.normal(m, 50, (1, 6, 6)) + 1000 * (year >= 2022) for m in (600, 3000))
            bands = {"B04_10m": red, "B08_10m": nir, "SCL_20m": np.full_like(red, 4)}
            held = {name: one.astype("uint16") for name, one in bands.items()}
            for name, values in (held if as_bands else {"NDVI": ndvi(red, nir)}).items():
                save_tiff(folder / f"T33TVL_{year}{day}T100031_{name}.tif", values)
    return folder


def landsat(folder, step):
    """A steady decline, seen by two sensors that overlap."""
    rng = np.random.default_rng(0)
    for code, day, years in (("LE07", 10, range(2005, 2018)), ("LC08", 18, range(2013, 2025))):
        for year in years:
            values = rng.normal(0.8 - 0.02 * (year - 2005), 0.02, (1, 6, 6))
            name = f"{code}_L2SP_190028_{year}07{day}_{year}0801_02_T1_NDVI.tif"
            save_tiff(folder / name, values + step * (code == "LC08"))
    return str(folder)


def size_in(said):
    way, size = re.search(rf"{STEPS} (up|down) by about ([\d.]+)", said).groups()
    return float(size) * (1 if way == "up" else -1)


def test_an_index_of_stored_numbers_steps_in_2022(front, tmp_path):
    said = front.run("change", str(sentinel(tmp_path / "a")), **PERIODS).said
    assert size_in(said) == pytest.approx(ndvi(1600, 4000) - ndvi(600, 3000), abs=0.015)
    assert "since 2022-01-25, which starts on 2022-06-05" in said
    assert f"set {front.spelling('index')}" in said


def test_the_bands_with_an_index_do_not_step(cli, tmp_path):
    output = cli.run("change", sentinel(tmp_path / "a", as_bands=True), index="ndvi", **PERIODS)
    assert ("more than one sensor" in output.said, STEPS in output.said) == (True, False)


def test_sensors_that_overlap_are_named_and_a_steady_decline_is_no_step(cli, tmp_path):
    said = cli.run("trend", landsat(tmp_path, 0), threshold=0).said
    assert re.search(r"Landsat 7 [^(]*\(2005-07-10 to 2017-07-10\), Landsat 8 [^(]*\(2013-07", said)
    assert STEPS not in said


def test_one_sensor_alone_ends_the_warning(cli, tmp_path):
    said = cli.run("trend", landsat(tmp_path, 0.04), threshold=0).said
    assert size_in(said) == pytest.approx(0.04, abs=0.01)
    assert "sensor" not in cli.run("trend", tmp_path / "LC08*", threshold=0).said


def record(rng):
    """Twelve cloudy years with a season, wet and dry years, and a decline on part of the map."""
    years = np.sort(rng.uniform(0, 12, 96))
    cells = np.arange(40)
    season = np.exp(-(((years % 1 - 0.55) / 0.18) ** 2))
    values = rng.uniform(0.3, 0.6, 40) + np.outer(season, rng.uniform(0.1, 0.3, 40))
    values += rng.normal(0, 0.02, 12)[years.astype(int), None] - np.outer(years, cells < 12) / 50
    cloud = (cells - rng.integers(0, 40, (96, 1))) % 40 < rng.uniform(0, 32, (96, 1))
    return np.where(cloud, np.nan, rng.normal(values, 0.02)), years


def test_few_records_with_no_step_are_found_to_have_one():
    rng = np.random.default_rng(0)
    records = (record(rng) for _ in range(150))
    assert sum(bool(whole_map_steps(v, years, [years > 7])) for v, years in records) <= 6


def test_of_several_changes_the_one_that_steps_is_found():
    values, years = record(np.random.default_rng(0))
    after = [years > 3, years > 7, years > 10]
    found = whole_map_steps(values - 0.25 * after[1][:, None], years, after)
    assert found == {1: pytest.approx(-0.25, abs=0.06)}


def test_too_few_layers_or_none_with_values_show_no_step():
    years = np.arange(4.0)
    assert whole_map_steps(np.outer(years > 1, np.ones(5)), years, [years > 1]) == {}
    assert whole_map_steps(np.full((4, 5), np.nan), years, [years > 1]) == {}
