"""Some builds of Python have an SQLite without the R*Tree module. GDAL's own SQLite has it."""

import _sqlite3
import ctypes
import sqlite3
from contextlib import closing, contextmanager

import geopandas
import numpy as np
import pytest
import shapely

from support.fields import NORTH_UP, save_tiff

LAYERS = ("classes", "inner", "estimated", "outer", "contour", "regions")


@contextmanager
def without_rtree():
    library = ctypes.CDLL(getattr(_sqlite3, "__file__", None))
    if not hasattr(library, "sqlite3_drop_modules"):
        pytest.skip("this Python's SQLite cannot be reached")

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
    def drop_modules(database, *_):
        return library.sqlite3_drop_modules(ctypes.c_void_p(database), None)

    library.sqlite3_auto_extension(drop_modules)
    try:
        with pytest.raises(sqlite3.OperationalError, match="no such module"):
            rows(":memory:", "CREATE VIRTUAL TABLE tree USING rtree(id, a, b)")
        yield
    finally:
        library.sqlite3_cancel_auto_extension(drop_modules)


def rows(path, query):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchall()


@pytest.mark.parametrize("over_another", [False, True])
def test_the_geopackage_is_the_same_without_the_module(cli, tmp_path, over_another):
    values = np.random.default_rng(0).normal(size=(12, 40, 50)) + np.linspace(-2, 2, 50)
    stack, regions = save_tiff(tmp_path / "a.tif", values, NORTH_UP), tmp_path / "regions.gpkg"
    box = geopandas.GeoDataFrame(geometry=[shapely.box(5, 45, 9, 50)], crs=4326)
    box.to_file(regions, layer="box", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(regions)) as database:
        database.executescript("ALTER TABLE box ADD photo BLOB; UPDATE box SET photo = x'00ff'")
    usual, path = tmp_path / "usual.gpkg", tmp_path / "bare.gpkg"
    cli.run("mean", stack, threshold=0, regions=regions, output=usual)
    if over_another:
        cli.run("mean", stack, threshold=1, regions=regions, output=path)
    with without_rtree():
        cli.run("mean", stack, threshold=0, regions=regions, output=path)

    assert rows(path, "PRAGMA integrity_check") == [("ok",)]
    schema = "SELECT name, sql FROM sqlite_master ORDER BY name"
    assert rows(path, schema) == rows(usual, schema)
    for layer in LAYERS:
        assert rows(path, f"SELECT rtreecheck('rtree_{layer}_geom')") == [("ok",)]
        for table in (layer, f"rtree_{layer}_geom"):
            query = f'SELECT * FROM "{table}" ORDER BY 1'
            assert rows(path, query) == rows(usual, query) != []
