"""Run the plugin's core and backend on a Python that has GDAL but no QGIS.

    python without_qgis.py PLUGINS_FOLDER < runs.json

Each run is a question's name, its inputs and its options. OGR, on the same GEOS, takes the place
of the one module that needs QGIS.
"""

import json
import sys
import types

import numpy
from osgeo import gdal, ogr


def geometry_by_ogr():
    parse = ogr.CreateGeometryFromWkb

    def dump(shape):
        return bytes(shape.ExportToWkb(ogr.wkbNDR))

    def unite(shapes):
        whole = parse(shapes[0])
        for shape in shapes[1:]:
            whole = whole.Union(parse(shape))
        return dump(whole)

    return types.SimpleNamespace(
        repair=lambda shapes: [
            one if parse(one).IsValid() else dump(parse(one).MakeValid()) for one in shapes
        ],
        intersect=lambda first, second, pairs: [
            dump(parse(first[i]).Intersection(parse(second[j]))) for i, j in pairs.tolist()
        ],
        unite=unite,
        subtract=lambda first, second: dump(parse(first).Difference(parse(second))),
    )


def main():
    sys.path.insert(0, sys.argv[1])
    sys.modules["cope_geo_qgis.backend.geometry"] = geometry_by_ogr()
    from cope_geo_qgis.backend import QgisBackend
    from cope_geo_qgis.cope_geo import pipeline
    from cope_geo_qgis.cope_geo.analysis.analysis import Host
    from cope_geo_qgis.cope_geo.job.job import Job
    from cope_geo_qgis.cope_geo.models.catalog import QUESTIONS
    from cope_geo_qgis.cope_geo.stack.opening import Input

    for name, inputs, options in json.load(sys.stdin):
        host = Host(QgisBackend())
        if name == "combine":
            pipeline.combine({"results": inputs, "any": False} | options, host)
        else:
            values = {"input": [Input(path) for path in inputs]} | options
            pipeline.run(Job.of(QUESTIONS[name], values), host)
    print(json.dumps([sys.version.split()[0], numpy.__version__, gdal.__version__]))


if __name__ == "__main__":
    main()
