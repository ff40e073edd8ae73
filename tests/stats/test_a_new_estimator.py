"""A median is one file: an estimator, a model, and its words. All the rest follows."""

from dataclasses import dataclass

import geopandas
import numpy as np
import shapely
import xarray

import cope_geo as cg
from cope_geo.models.catalog import QUESTIONS
from cope_geo.models.quantity import Quantity
from cope_geo.models.question import Question
from cope_geo.stats.design import Design
from cope_geo.stats.estimators.estimator import Estimator
from cope_geo.stats.laws.t import Student


@dataclass(frozen=True, eq=False)
class MedianEstimator(Estimator):
    design: Design

    def fit(self, values, place):
        """The share of values under the median has a standard error of 1 / (2 sqrt(n))."""
        reach = 1 / np.sqrt(len(values))
        low, median, high = np.nanquantile(values, [0.5 - reach, 0.5, 0.5 + reach], axis=0)
        law = Student(median, (high - low) / 4, self.design.dof)
        return self.fitter(np.sign(values - median)).judged_by(law)


@dataclass(frozen=True)
class Median:
    pass


QUESTION = Question(
    "median",
    Median,
    lambda model, series: series.plan(MedianEstimator(series.design([[1] * len(series)]))),
    lambda plan, name: Quantity("level", f"Median of {name}", name, verb="has a median of"),
)


def test_a_median_gets_polygons_districts_a_report_and_a_saved_result(monkeypatch, tmp_path):
    monkeypatch.setitem(QUESTIONS, QUESTION.name, QUESTION)
    truth = np.linspace(-4, 4, 12) + np.zeros((6, 1))
    values = truth + np.random.default_rng(0).standard_cauchy((61, 6, 12))
    places = {"lat": np.arange(6.0), "lon": np.arange(12.0)}
    data = xarray.DataArray(values, places, ("run", "lat", "lon"), name="rain")
    result = cg.cope_sets(cg.open_stack(data, crs=4326), Median(), 0, method="band", n_boot=500)

    np.testing.assert_allclose(result.estimate, np.median(values, axis=0))
    assert result.inner[truth > 2].all() and not result.outer[truth < -2].any()
    classes = result.classes()
    assert classes[classes.contains(shapely.Point(11, 3))]["class"].tolist() == ["confident_in"]
    east = result.by_region(geopandas.GeoSeries([shapely.box(8.5, -0.5, 11.5, 5.5)], crs=4326))
    assert east.avg_low[0] < truth[:, 9:].mean() < east.avg_high[0]
    assert "rain has a median of 0 or more" in result.to_html()

    result.to_file(tmp_path / "median.gpkg")
    monkeypatch.undo()
    saved = cg.load(tmp_path / "median.gpkg")
    assert saved.to_html() == result.to_html()
    assert saved.at(2).summary() == result.at(2).summary()
