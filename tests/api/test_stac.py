"""The recipe of docs/remote.md, on a catalogue on loopback."""

import json
import re
from datetime import datetime
from pathlib import Path

import numpy as np
import pystac
import shapely

from support.front_ends import Output
from support.web import serving, write_cog

PAGE = Path(__file__).resolve().parents[2] / "docs/remote.md"
BOUNDS = [14, 45.96, 14.04, 46]


def scene(web, year, values):
    write_cog(web.folder / f"{year}.tif", values)
    outline = shapely.geometry.mapping(shapely.box(*BOUNDS))
    item = pystac.Item(str(year), outline, BOUNDS, datetime(year, 7, 1), {})
    item.add_asset(
        "ndvi",
        pystac.Asset(f"{web.url}/{year}.tif", media_type=pystac.MediaType.COG, roles=["data"]),
    )
    item.ext.add("proj")
    item.ext.proj.apply(epsg=4326, shape=[40, 40], transform=[0.001, 0, 14, 0, -0.001, 46])
    return item


def test_the_recipe_finds_the_decline(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, slope = np.random.default_rng(0), np.linspace(-0.02, 0.02, 40)
    with serving(tmp_path / "served", monkeypatch) as web:
        items = [
            scene(web, 2001 + n, rng.normal(0.5 + slope * n, 0.02, (40, 40))) for n in range(20)
        ]
        root = pystac.Catalog("local", "Scenes").to_dict(include_self_link=False)
        root["conformsTo"] = [
            f"https://api.stacspec.org/v1.0.0/{p}" for p in ("core", "item-search")
        ]
        root["links"] = [
            {
                "rel": "search",
                "type": "application/geo+json",
                "href": f"{web.url}/search",
                "method": "POST",
            }
        ]
        (web.folder / "root").write_text(json.dumps(root))
        (web.folder / "search").write_text(json.dumps(pystac.ItemCollection(items).to_dict()))
        (recipe,) = re.findall(r"^```python\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S)
        exec(recipe, {"catalogue": f"{web.url}/root"})
    output = Output(tmp_path / "declining.gpkg")
    assert output.record["n"] == 20
    west, east = shapely.Point(14.012, 45.98), shapely.Point(14.028, 45.98)
    assert output.layer("inner").intersects(west).any()
    assert not output.layer("outer").intersects(east).any()
