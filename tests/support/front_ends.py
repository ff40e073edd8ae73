"""Run an analysis through the command line or the QGIS plugin, with the same arguments."""

import json
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import geopandas
import pyogrio
import shapely

from cope_geo.cli.main import main
from cope_geo.job.job import flag


class Refused(Exception):
    pass


@lru_cache(maxsize=8)
def _read(path, layer, _contents):
    return pyogrio.read_dataframe(path, layer=layer)


@dataclass
class Output:
    path: Path

    def layer(self, name):
        return _read(self.path, name, hash(Path(self.path).read_bytes())).copy()

    @property
    def record(self):
        row = self.layer("cope_run").iloc[0].to_dict()
        return row | {
            key: json.loads(row[key]) for key in ("inputs", "settings", "warnings", "notes")
        }

    @property
    def said(self):
        return " ".join(self.record["warnings"] + self.record["notes"])

    def classes_at(self, places):
        classes = self.layer("classes")
        points = geopandas.GeoSeries([shapely.Point(place) for place in places], crs=4326).to_crs(
            classes.crs
        )
        return ["+".join(classes["class"][classes.intersects(point)]) or None for point in points]


class CommandLine:
    def __init__(self, folder, capsys):
        self.folder, self._capsys = folder, capsys

    def __call__(self, *words):
        """The exit status, standard output and standard error."""
        return main([str(word) for word in words]), *self._capsys.readouterr()

    def spelling(self, name):
        return flag(name)

    def run(self, model, inputs=(), **options):
        options = {"output": self.folder / "cli.gpkg", "n_boot": 500, "overwrite": True} | options
        words = [model, *(inputs if isinstance(inputs, (list, tuple)) else [inputs])]
        for name, value in options.items():
            for item in value if isinstance(value, list) else [value]:
                words += (
                    [flag(name)] if item is True or item == "below" else [f"{flag(name)}={item}"]
                )
        status, _, error = self(*words)
        if status:
            assert status == 2
            assert error.count("\n") == 1
            raise Refused(error)
        return Output(options["output"])


class Plugin:
    def __init__(self, folder, qgis):
        self.folder, self._qgis = folder, qgis

    def spelling(self, name):
        return self._qgis.call("spelling", name)

    def run(self, model, inputs=(), **options):
        options = {"output": self.folder / "plugin.gpkg", "n_boot": 500} | options
        answer = self._qgis.call(
            "run_with_options", model, options | ({"input": inputs} if inputs else {})
        )
        if "error" in answer:
            assert "Traceback" not in answer["error"]
            assert " --" not in answer["error"]
            raise Refused(answer["error"])
        return Output(options["output"])
