import json

import geopandas
import pytest
from shapely import box

import cope_geo as cg
from cope_geo.base.features import Column, Features
from cope_geo.vector.names import label_field, region_names
from support.fields import noisy_ramp, on_lonlat

TOWNS = ["Aurich", "Bad Tölz", "Celle", "Dachau"]
CODES = ["DE947", "DE216", "DE931", "DE217"]


def layer(**fields):
    kinds = {str: "text", int: "int", float: "float"}
    columns = [Column(name, kinds[type(values[0])], values) for name, values in fields.items()]
    return Features([None] * 4, None, columns)


@pytest.mark.parametrize(
    ("fields", "wanted"),
    [
        ({"NUTS_ID": CODES, "NUTS_NAME": TOWNS}, "NUTS_NAME"),
        ({"code": CODES, "kreis": TOWNS}, "kreis"),
        ({"name": CODES, "kreis": TOWNS}, "kreis"),
        ({"iso": ["DEU", "FRA", "ITA", "ESP"], "pays": TOWNS}, "pays"),
        (
            {"NAME_0": ["Germany"] * 4, "NAME_1": ["Bayern", "Hessen"] * 2, "NAME_2": TOWNS},
            "NAME_2",
        ),
        ({"mayor": ["A B", "C Dd", "E Ff", "Gg"], "LAD21NM": TOWNS}, "LAD21NM"),
        ({"link": [f"https://example.org/a b{i}" for i in range(4)], "x": TOWNS}, "x"),
        ({"id": [1, 2, 3, 4], "区": ["港区", "北区", "品川区", "目黒区"]}, "区"),
        ({"code": CODES, "x": [town.upper() for town in TOWNS]}, "x"),
        ({"id": [1, 2, 3, 4], "code": CODES}, "code"),
        ({"area": [1.5, 2.5, 3.5, 4.5], "id": [7, 8, 9, 10]}, "id"),
        ({"area": [1.5, 2.5, 3.5, 4.5]}, None),
        ({}, None),
    ],
)
def test_the_guess_prefers_a_name_to_a_code_in_any_order(fields, wanted):
    for ordered in (fields, dict(reversed(fields.items()))):
        found = label_field(layer(**ordered), None)
        assert (found and found.name) == wanted


def test_a_region_without_a_name_goes_by_its_place():
    features = layer(
        name=["Aurich\n(Ostfriesland)", None, " ", "0"], n=[1.0, float("nan"), 2.5, 0.0]
    )
    assert region_names(features, label_field(features, "NAME")) == [
        "Aurich (Ostfriesland)", "Region 2", "Region 3", "0",
    ]  # fmt: skip
    assert region_names(features, label_field(features, "n")) == ["1", "Region 2", "2.5", "0"]


def test_label_chooses_the_field_and_is_recorded(tmp_path):
    result = cg.cope_sets(on_lonlat(noisy_ramp()), threshold=0)
    boxes = [box(11 + 2 * i, 41, 12 + 2 * i, 42) for i in range(4)]
    regions = geopandas.GeoDataFrame({"code": CODES, "town": TOWNS}, geometry=boxes, crs=4326)
    guessed, chosen = (result.to_html(regions=regions, label=one) for one in (None, "code"))
    assert "Bad Tölz" in guessed and "DE216" not in guessed and "their field town" in guessed
    assert "DE216" in chosen and "Bad Tölz" not in chosen
    result.to_file(tmp_path / "a.gpkg", regions=regions, label="code")
    record = geopandas.read_file(tmp_path / "a.gpkg", layer="cope_run")
    assert json.loads(record["settings"][0])["label"] == "code"
    with pytest.raises(cg.CopeError, match=r"got 'nom'. They have code.* town"):
        result.to_html(regions=regions, label="nom")
    with pytest.raises(cg.CopeError, match="Give regions= too"):
        result.to_html(label="code")
