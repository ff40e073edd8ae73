"""Every parameter, declared once: its id, its label, its help, and how its value is read.

Keys are the core's option names, so that the core's messages can name the dialog's parameter.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from cope_geo.base.errors import CopeError, option
from cope_geo.base.text import plain_signs
from cope_geo.job import settings

from .crs import wkt_of

_SOURCE = QgsProcessing.SourceType
_GEOMETRIES = {
    "polygon": _SOURCE.TypeVectorPolygon,
    "point": _SOURCE.TypeVectorPoint,
    "line": _SOURCE.TypeVectorLine,
    "any": _SOURCE.TypeVectorAnyGeometry,
    "table": _SOURCE.TypeVector,
}
_CHOICE_LABELS = {
    "above": "At or above the threshold",
    "below": "At or below the threshold",
    "wild-t": "wild-t (recommended)",
    "gaussian": "gaussian (the paper's bootstrap)",
    "gkf": "gkf (Gaussian kinematic formula)",
    "band": "band (holds for all thresholds)",
    "auto": "auto (correct if the layers call for it)",
    "none": "none (layers are independent)",
    "ar1": "ar1 (always correct)",
    "first": "keep the first",
    "last": "keep the last",
}


@dataclass(frozen=True)
class Parameter:
    """`detail` holds a choice's values, a layer's geometries, or a file's filter."""

    id: str
    label: str
    kind: str
    help: str
    default: Any = None
    detail: tuple[str, ...] = ()
    optional: bool = False
    advanced: bool = False


def _choice(
    name: str, label: str, text: str, choices: tuple[str, ...], *, advanced: bool = False
) -> Parameter:
    return Parameter(name, label, "choice", text, 0, choices, advanced=advanced)


def _optional(
    name: str, label: str, kind: str, text: str, *detail: str, advanced: bool = False
) -> Parameter:
    return Parameter(name, label, kind, text, detail=detail, optional=True, advanced=advanced)


PARAMETERS = {
    "input": Parameter(
        "INPUT",
        "Rasters",
        "layers",
        "One raster with a band for each date, many rasters, or NetCDF files.",
    ),
    "before": Parameter(
        "BEFORE", "Rasters before", "layers", "The first group, such as the scenes before a fire."
    ),
    "after": Parameter(
        "AFTER", "Rasters after", "layers", "The second group. The result is after minus before."
    ),
    "paired": Parameter(
        "PAIRED",
        "The layers come in pairs",
        "flag",
        "The first before goes with the first after, and so on.",
        False,
    ),
    "baseline": Parameter(
        "BASELINE", "Baseline years (such as 1971-1999)", "text", "The period to compare with."
    ),
    "future": Parameter("FUTURE", "Future years (such as 2041-2069)", "text", "The later period."),
    "detrend": Parameter(
        "DETREND",
        "Allow for a trend within each period",
        "flag",
        "A steady rise within a period then does not count as noise.",
        True,
        advanced=True,
    ),
    "period": _optional(
        "PERIOD", "Years to use (such as 1991-2020)", "text", "Leave empty to use all layers."
    ),
    "per": _choice(
        "PER", "Trend per", "The threshold is a change over this length of time.", settings.PERS
    ),
    "design": Parameter(
        "DESIGN",
        "Design table",
        "features",
        "One row for each layer, in date order, and one column for each term. Include a column "
        "of ones for the intercept.",
        detail=("table",),
    ),
    "contrast": Parameter(
        "CONTRAST",
        "Effect to map (a column, or such as late - early)",
        "text",
        "The column, or sum of columns, whose coefficient is compared with the threshold.",
    ),
    "weights": _optional(
        "WEIGHTS",
        "Column of weights",
        "text",
        "The column that holds each layer's inverse variance.",
        advanced=True,
    ),
    "threshold": Parameter(
        "THRESHOLD",
        "Threshold (such as 2, or several: 1.5; 2; 3)",
        "text",
        "In the data's units. Several thresholds hold together.",
    ),
    "direction": _choice(
        "DIRECTION",
        "Find places that are",
        "For a decline, choose below and give a threshold of 0 or less.",
        settings.DIRECTIONS,
    ),
    "confidence": Parameter(
        "CONFIDENCE",
        "Confidence (0.9 is 90%)",
        "number",
        "The chance that the whole map is right. A higher one leaves more undecided.",
        settings.CONFIDENCE,
    ),
    "variable": _optional(
        "VARIABLE", "Variable (if the file has several)", "text", "Its name, such as tas."
    ),
    "season": _optional(
        "SEASON",
        "Season (such as JJA, DJF, annual or 6,7,8)",
        "text",
        "Turns monthly or daily layers into one a year.",
    ),
    "aggregate": _choice(
        "AGGREGATE",
        "Over the season, take the",
        "Use sum for rainfall totals.",
        settings.AGGREGATES,
    ),
    "dates": _optional(
        "DATES",
        "Dates (if the files have none, such as 1971-1999)",
        "text",
        "Ranges, a file name pattern such as tas_%Y, the path of a table, or none.",
    ),
    "mask": _optional(
        "MASK",
        "Study area",
        "features",
        "Only cells whose centre lies in these polygons, or that these lines or points touch, are "
        "analysed.",
        "polygon",
        "line",
        "point",
    ),
    "mask_raster": _optional(
        "MASK_RASTER",
        "Study area as a raster",
        "raster",
        "Only cells where this raster is neither 0 nor missing are analysed.",
    ),
    "regions": _optional(
        "REGIONS",
        "Regions, lines or points to give a verdict for",
        "features",
        "Such as districts, roads or hospitals.",
        "polygon",
        "line",
        "point",
    ),
    "method": _choice(
        "METHOD", "Method", "How the critical value is found.", settings.METHODS, advanced=True
    ),
    "serial": _choice(
        "SERIAL",
        "Serial correlation",
        "A warm year tends to follow a warm year. Ignoring that overstates the confidence.",
        settings.SERIALS,
        advanced=True,
    ),
    "n_boot": Parameter(
        "REPLICATES",
        "Replicates",
        "whole",
        "More make the result depend less on the seed.",
        settings.N_BOOT,
        advanced=True,
    ),
    "seed": Parameter(
        "SEED",
        "Seed",
        "whole",
        "The same seed gives the same result.",
        settings.SEED,
        advanced=True,
    ),
    "select": _optional(
        "SELECT",
        "Fix further dimensions (such as level=850)",
        "text",
        "Separate several with semicolons.",
        advanced=True,
    ),
    "duplicates": _choice(
        "DUPLICATES",
        "A date that comes twice",
        "What to do when two files hold the same step.",
        settings.DUPLICATES,
        advanced=True,
    ),
    "crs": _optional(
        "CRS",
        "CRS of the rasters (if missing or wrong)",
        "crs",
        "Replaces that of every input.",
        advanced=True,
    ),
    "nodata": _optional(
        "NODATA",
        "No-data value",
        "text",
        "A stored value that means missing, or none to stop guessing and lift the valid range.",
        advanced=True,
    ),
    "to_crs": _optional(
        "TO_CRS",
        "CRS of the polygons",
        "crs",
        "Leave empty to keep that of the rasters.",
        advanced=True,
    ),
    "classes": Parameter(
        "OUTPUT",
        "Classes",
        "sink",
        "Where the threshold is passed, where it is not, and where that is undecided.",
        detail=("polygon",),
    ),
    "inner": _optional(
        "INNER", "Inner set (surely passes)", "sink", "The true region contains this.", "polygon"
    ),
    "estimated": _optional(
        "ESTIMATED",
        "Estimated set (best estimate)",
        "sink",
        "Where the estimate passes the threshold.",
        "polygon",
    ),
    "outer": _optional(
        "OUTER", "Outer set (may pass)", "sink", "The true region lies within this.", "polygon"
    ),
    "contour": _optional(
        "CONTOUR", "Contour", "sink", "Where the estimate equals the threshold.", "line"
    ),
    "verdicts": _optional(
        "REGIONS_OUTPUT",
        "Verdicts by region",
        "sink",
        "Your regions, each with its share of every class and a verdict.",
        "any",
    ),
    "output": _optional(
        "GEOPACKAGE",
        "GeoPackage of all layers",
        "file",
        "It opens styled in any QGIS, and records the settings.",
        "GeoPackage (*.gpkg)",
    ),
    "rasters": _optional(
        "RASTERS",
        "Result rasters",
        "raster_file",
        "The estimate, its standard error, the statistic and the class.",
    ),
    "report": _optional(
        "REPORT", "Report", "file", "One page to hand to those who decide.", "HTML files (*.html)"
    ),
}


def dialog_spelling(name: str) -> str:
    """How a message names an option: by its label in the dialog, and its id for scripts."""
    parameter = PARAMETERS.get(name)
    return f"“{parameter.label.split(' (')[0]}” ({parameter.id})" if parameter else name


def definition(parameter: Parameter) -> Any:
    made = _definition(parameter)
    made.setHelp(parameter.help)
    if parameter.advanced:
        made.setFlags(made.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return made


def _definition(parameter: Parameter) -> Any:
    named, kind, optional = (parameter.id, parameter.label), parameter.kind, parameter.optional
    wanted = {"optional": optional, "createByDefault": not optional}
    if kind == "layers":
        # Any kind of layer, since QGIS opens a NetCDF file as a raster, a mesh or even a vector.
        return QgsProcessingParameterMultipleLayers(*named, _SOURCE.TypeMapLayer)
    if kind == "choice":
        labels = [_CHOICE_LABELS.get(choice, choice) for choice in parameter.detail]
        return QgsProcessingParameterEnum(*named, labels, defaultValue=parameter.default)
    if kind in ("number", "whole"):
        types = QgsProcessingParameterNumber.Type
        return QgsProcessingParameterNumber(
            *named, types.Double if kind == "number" else types.Integer, parameter.default
        )
    if kind == "flag":
        return QgsProcessingParameterBoolean(*named, parameter.default)
    if kind == "features":
        return QgsProcessingParameterFeatureSource(
            *named, [_GEOMETRIES[name] for name in parameter.detail], optional=optional
        )
    if kind == "sink":
        return QgsProcessingParameterFeatureSink(*named, _GEOMETRIES[parameter.detail[0]], **wanted)
    if kind == "file":
        return QgsProcessingParameterFileDestination(*named, parameter.detail[0], **wanted)
    if kind == "raster_file":
        return QgsProcessingParameterRasterDestination(*named, **wanted)
    plain = {
        "text": QgsProcessingParameterString,
        "crs": QgsProcessingParameterCrs,
        "raster": QgsProcessingParameterRasterLayer,
    }
    return plain[kind](*named, optional=optional)


def plain_value(algorithm: Any, parameter: Parameter, values: dict[str, Any], context: Any) -> Any:
    """A parameter that is not a layer or a sink, as the core takes it. Empty is None."""
    asked, given = (values, parameter.id, context), values.get(parameter.id)
    if parameter.kind == "choice":
        return parameter.detail[algorithm.parameterAsEnum(*asked)]
    if parameter.kind == "text":
        text = (
            "; ".join(map(str, given))
            if isinstance(given, (list, tuple))
            else algorithm.parameterAsString(*asked)
        )
        return text.strip() or None
    if parameter.kind == "crs":
        crs = algorithm.parameterAsCrs(*asked)
        return (
            (crs.authid() if crs.authid().startswith("EPSG:") else wkt_of(crs))
            if crs.isValid()
            else None
        )
    read = {
        "number": algorithm.parameterAsDouble,
        "whole": algorithm.parameterAsInt,
        "flag": algorithm.parameterAsBoolean,
        "file": algorithm.parameterAsFileOutput,
        "raster_file": algorithm.parameterAsOutputLayer,
    }
    value = read[parameter.kind](*asked)
    return None if value == "" else value


def thresholds(text: str | None) -> list[float]:
    """One comma between digits, as in 1,5, may be a decimal mark or a separator."""
    pieces = re.split(r"[;,\s]+", plain_signs(text or "").strip("; "))
    doubtful = (
        re.search(r"\d,\d", text or "")
        and "." not in (text or "")
        and (len(pieces) == 2 or re.search(r"[; ]", text or ""))
    )
    try:
        numbers = [float(piece) for piece in pieces]
    except ValueError:
        numbers = []
    if doubtful or not numbers:
        raise CopeError(
            f"{option('threshold')} must be a number with a decimal point, such as 1.5, or "
            f"several with semicolons between them; got {text!r}."
        )
    return numbers


def selection(text: str | None) -> dict[str, str]:
    pairs = [piece.partition("=") for piece in re.split(r"[;,]", text or "") if piece.strip()]
    if not all(equals for _, equals, _ in pairs):
        raise CopeError(f"{option('select')} must look like level=850; got {text!r}.")
    return {dim.strip(): value.strip() for dim, _, value in pairs}
