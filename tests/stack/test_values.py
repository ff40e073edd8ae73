"""Masks, codes, valid ranges and scales give the same values by every route."""

import pickle
import subprocess

import dask.array
import numpy as np
import pytest
import rioxarray
import xarray

import cope_geo as cg
from cope_geo.stack.values.attributes import decoder_from_attributes
from cope_geo.stack.values.findings import Findings
from support.fields import QUESTION, SITE, YEARS, dataset, north_up, save_raw, save_tiff
from support.reading import read_with_warnings

SHAPE = dataset().tas.shape


def read(source, **options):
    """The sorted values that are not missing, and the warnings as one text."""
    values, warnings = read_with_warnings(cg.open_stack(source, **options))
    return np.sort(values[~np.isnan(values)]), warnings


def numbers(low, high, dtype, codes=()):
    """Stored numbers with a few of each code, and those of them that are real."""
    stored = np.random.default_rng(0).integers(low, high + 1, SHAPE).astype(dtype)
    stored[:, 0, : len(codes)] = codes
    return stored, np.sort(stored[~np.isin(stored, codes)]).astype(float)


def translate(source, target, *flags):
    subprocess.run(["gdal_translate", "-q", *flags, source, target], check=True)
    return target


def tagged_tiff(path, values, scale=1, nodata=None, **tags):
    def edit(file):
        file.scales = [scale] * file.count
        file.update_tags(**tags)

    return save_tiff(path, values, descriptions=YEARS, edit=edit, nodata=nodata)


ROUTES = {
    "path": lambda path: path,
    "xarray": lambda path: xarray.open_dataset(path).tas,
    "dask": lambda path: xarray.open_dataset(path, chunks={"time": 5}),
    "undecoded": lambda path: xarray.open_dataset(path, mask_and_scale=False),
    "layers": lambda path: list(xarray.open_dataset(path).tas),
    "tiff": lambda path: translate(path, path.with_suffix(".tif")),
    "unscaled": lambda path: translate(
        path, path.with_suffix(".tif"), "-unscale", "-ot", "Float32"
    ),
    "rio": rioxarray.open_rasterio,
    "rio-masked": lambda path: rioxarray.open_rasterio(path, masked=True),
    "rio-scaled": lambda path: rioxarray.open_rasterio(path, mask_and_scale=True),
}
ICE = {"flag_values": np.uint8([251, 252, 253, 254]), "flag_meanings": "pole lake coast land"}
# The real stored numbers, their type, the codes with the fill first, and the attributes.
VARIABLES = {
    "flags": (0, 100, "u1", [255, 251, 254], {"scale_factor": 0.01, **ICE}),
    "range": (0, 100, "u1", [255, 101], {"scale_factor": 0.1, "valid_range": np.uint8([0, 100])}),
    "minimum": (7500, 9000, "u2", [0, 7499], {"scale_factor": 0.02, "valid_min": np.uint16(7500)}),
    "inverted": (1, 50, "f4", [-1], {"valid_min": 1e20, "valid_max": -1e20}),
    "classes": (0, 1, "u1", [255], {"flag_values": np.uint8([0, 1]), "flag_meanings": "dry wet"}),
    "class-for-missing": (
        0, 1, "u1", [255, 9], {"flag_values": np.uint8([0, 1, 9]), "flag_meanings": "a b no_data"},
    ),
}  # fmt: skip


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", VARIABLES)
def test_every_route_gives_the_real_values_without_a_word(tmp_path, name, route):
    low, high, dtype, codes, attrs = VARIABLES[name]
    stored, real = numbers(low, high, dtype, codes)
    path = save_raw(tmp_path / "a.nc", stored, attrs, stored.dtype.type(codes[0]))
    values, said = read(ROUTES[route](path))
    expected = real * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
    np.testing.assert_allclose(values, expected, rtol=1e-5)
    assert not said


@pytest.mark.parametrize("route", ["path", "xarray", "undecoded", "tiff"])
def test_unsigned_bytes_have_unsigned_ranges_and_flags(tmp_path, route):
    stored, real = numbers(0, 250, "u1", [255, 251, 253])
    attrs = {"_Unsigned": "true", "scale_factor": 0.004, "valid_range": np.int8([0, -6])}
    attrs["flag_values"] = np.int8([-5, -4])
    path = save_raw(tmp_path / "a.nc", stored.view("i1"), attrs, np.int8(-1), "NETCDF3_CLASSIC")
    np.testing.assert_allclose(read(ROUTES[route](path))[0], real * 0.004, rtol=1e-6)


@pytest.mark.parametrize("route", ["path", "xarray", "tags"])
def test_a_range_in_real_units_is_told_from_a_packed_one(tmp_path, route):
    stored, real = numbers(-32765, -7765, "i2", [0])
    attrs = {"scale_factor": 0.01, "add_offset": 477.65}
    if route == "tags":
        source = tagged_tiff(tmp_path / "a.tif", stored, valid_range="{150,400}", **attrs)
    else:
        attrs["valid_range"] = np.float32([150, 400])
        source = ROUTES[route](save_raw(tmp_path / "a.nc", stored, attrs))
    np.testing.assert_allclose(read(source)[0], real * 0.01 + 477.65)


def test_a_comparison_is_not_unpacked(tmp_path):
    stored, real = numbers(0, 100, "u1")
    path = save_raw(tmp_path / "a.nc", stored, {"scale_factor": 0.01}, np.uint8(0))
    with xarray.set_options(keep_attrs=True):
        np.testing.assert_array_equal(read(ROUTES["rio"](path) > 50)[0], real > 50)


@pytest.mark.parametrize("route", ["path", "xarray"])
def test_the_default_fill_of_packed_integers_is_missing(tmp_path, route):
    stored, real = numbers(0, 90, "i2", [-32767])
    path = save_raw(tmp_path / "a.nc", stored, {"scale_factor": 0.5}, None)
    np.testing.assert_allclose(read(ROUTES[route](path))[0], real / 2)


def test_flags_among_plain_measurements_are_dropped_with_a_remedy(tmp_path):
    stored, real = numbers(0, 100, "u1", [251, 254])
    path = save_raw(tmp_path / "a.nc", stored, {"units": "%", **ICE})
    values, said = read(path)
    np.testing.assert_array_equal(values, real)
    assert "251, 254" in said
    assert read(path, nodata="none")[0].size == stored.size


@pytest.mark.parametrize("prefix", ["", "lai#"])
def test_tags_of_the_dataset_hold_for_its_bands(tmp_path, prefix):
    stored, real = numbers(0, 100, "u1", [250, 255])
    tags = {f"{prefix}valid_range": "0, 100", f"{prefix}scale_factor": "0.1", "lat#axis": "Y"}
    path = tagged_tiff(tmp_path / "a.tif", stored, nodata=255, **tags)
    np.testing.assert_allclose(read(path)[0], real / 10, rtol=1e-6)


@pytest.mark.parametrize("route", ["path", "rio", "rio-masked", "rio-scaled"])
def test_the_scale_of_a_ratio_that_ends_at_it_is_a_divisor(tmp_path, route):
    stored, real = numbers(-2000, 10000, "i2", [-3000, 12000])
    path = tagged_tiff(tmp_path / "a.tif", stored, 1e4, -3000, valid_range="-2000, 10000")
    values, said = read(ROUTES[route](path))
    np.testing.assert_allclose(values, real / 1e4, rtol=1e-5)
    assert "10000 was taken as a divisor" in said


@pytest.mark.parametrize(
    ("scale", "units", "words"),
    [(1e4, "", "1e+06 to 9e+06"), (100, "degrees", "10000 to 90000"), (100, "Pa", None)],
)
def test_another_large_scale_is_applied_and_doubted_if_absurd(tmp_path, scale, units, words):
    stored, real = numbers(100, 900, "i2")
    values, said = read(tagged_tiff(tmp_path / "a.tif", stored, scale, units=units))
    np.testing.assert_allclose(values, real * scale)
    assert words in said if words else not said


@pytest.mark.parametrize(("dtype", "tag"), [("f4", -3.4e38), ("f4", 0), ("i2", -32768)])
def test_a_sentinel_beside_another_tag_is_missing_unless_declared_real(tmp_path, dtype, tag):
    stored, real = numbers(1, 900, dtype, np.array([tag, -9999], dtype))
    path = tagged_tiff(tmp_path / "a.tif", stored, nodata=tag)
    values, said = read(path)
    np.testing.assert_array_equal(values, real)
    assert "The value -9999 is not tagged" in said
    assert read(path, nodata="none")[0][0] == -9999
    assert read(path, nodata=["\u22129999"])[1] == ""


def test_the_range_of_a_computed_array_drops_nothing(tmp_path):
    stored, real = numbers(0, 100, "f4")
    path = save_raw(tmp_path / "a.nc", stored, {"valid_range": np.float32([0, 100])})
    with xarray.set_options(keep_attrs=True):
        values, said = read(xarray.open_dataset(path).tas * 2)
    np.testing.assert_array_equal(values, 2 * real)
    assert "102 to 200 that lie outside the valid range (0 to 100) were kept" in said


@pytest.mark.parametrize(("route", "words"), [("xarray", "codes may"), ("rio", "unpacked already")])
def test_packing_that_computing_has_obscured_is_reported(tmp_path, route, words):
    path = save_raw(tmp_path / "a.nc", numbers(0, 100, "u1")[0], {"scale_factor": 0.01, **ICE})
    with xarray.set_options(keep_attrs=True):
        assert words in read(ROUTES[route](path) * 0.5)[1]


@pytest.mark.parametrize(
    "form",
    [
        list,
        lambda masked: [list(layer) for layer in masked],
        lambda masked: dask.array.from_array(masked, chunks=7),
        lambda masked: [dask.array.from_array(layer) for layer in masked],
        lambda masked: [xarray.DataArray(layer) for layer in masked],
    ],
)
def test_masks_survive_lists_and_dask(form):
    stored, real = numbers(0, 100, "u1", [255])
    np.testing.assert_array_equal(read(form(np.ma.masked_equal(stored, 255)))[0], real)


def test_the_words_do_not_depend_on_tiles_or_passes():
    stored = numbers(1, 100, "f4", [-1e31, -2e31])[0]
    decode = decoder_from_attributes({"valid_max": 75.0}, "f4", is_netcdf=False)
    whole, tiled = Findings(), Findings()
    decode(stored, whole)
    for tile in np.array_split(stored, 7, axis=2)[::-1]:
        part = Findings()
        decode(tile, part)
        tiled.merge(pickle.loads(pickle.dumps(part)))
    decode(stored, tiled)
    assert tiled.warnings() == whole.warnings()
    assert "76 to 100 that lie outside the valid range (up to 75)" in tiled.why_missing()
    assert f"{np.mean(stored > 75):.0%} of all" in tiled.why_missing()


def test_a_range_that_drops_much_is_reported_and_can_be_lifted(front, tmp_path):
    path = tagged_tiff(tmp_path / "a.tif", north_up(), valid_range="270, 281")
    said = front.run("change", path, **QUESTION).said
    assert f"(270 to 281) were treated as missing: {np.mean(north_up() > 281):.0%}" in said
    SITE.assert_found_in(front.run("change", path, nodata="none", **QUESTION))


def test_an_unscaled_file_and_a_typed_minus_are_read(front, tmp_path):
    stored = np.round(dataset().tas.values / 0.02).astype("u2")
    attrs = {"scale_factor": 0.02, "valid_range": np.uint16([7500, 65535])}
    path = ROUTES["unscaled"](save_raw(tmp_path / "a.nc", stored, attrs, np.uint16(0)))
    SITE.assert_found_in(front.run("change", path, crs="EPSG:4326", nodata="\u22125", **QUESTION))
