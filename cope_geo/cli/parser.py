"""The commands and their flags. This imports no heavy library, so that --help is instant."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from ..base.errors import CopeError
from ..base.text import plain_signs
from ..flags import flag
from ..job import settings
from ..version import __version__

_EXAMPLE = (
    "example: cope-geo change tas.nc --baseline 1971-1999 --future 2041-2069 --threshold 2 -o "
    "risk.gpkg"
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could become ambiguous when a flag is added.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -3.4e38 is a value

    def error(self, message: str) -> NoReturn:
        raise CopeError(f"{message}. See '{self.prog} --help'.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="cope-geo",
        description="Where, with stated confidence, does a mapped quantity pass a threshold?",
        epilog=_EXAMPLE,
    )
    parser.add_argument("--version", action="version", version=f"cope-geo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".")

    period = {"metavar": "YEARS", "help": "use only these years, such as 1991-2020"}
    mean = _analysis(command("mean", "where the mean of the layers passes the threshold"))
    _add(mean, "period", **period)

    change = _analysis(
        command("change", "where the change from one period to another passes the threshold")
    )
    _add(
        change,
        "baseline",
        required=True,
        metavar="YEARS",
        help="the earlier period, such as 1971-1999",
    )
    _add(
        change, "future", required=True, metavar="YEARS", help="the later period, such as 2041-2069"
    )
    change.add_argument(
        "--no-detrend", dest="detrend", action="store_false", help="fit no trend within each period"
    )

    trend = _analysis(command("trend", "where the linear trend passes the threshold"))
    _add(
        trend,
        "per",
        choices=settings.PERS,
        default=settings.PERS[0],
        help="the trend's unit of time (default: %(default)s)",
    )
    _add(trend, "period", **period)

    difference = _analysis(
        command("difference", "where the difference of two groups of layers passes the threshold"),
        inputs=False,
    )
    _add(
        difference,
        "before",
        required=True,
        nargs="+",
        action="extend",
        metavar="INPUT",
        help="the first group",
    )
    _add(
        difference,
        "after",
        required=True,
        nargs="+",
        action="extend",
        metavar="INPUT",
        help="the second group; the target is after minus before",
    )
    _add(
        difference,
        "paired",
        action="store_true",
        help="the k-th layers of the two groups belong together",
    )

    linear = _analysis(
        command("linear", "where a contrast of any linear model passes the threshold")
    )
    _add(
        linear,
        "design",
        required=True,
        metavar="CSV",
        help="one row a layer, one column a term; no intercept is added",
    )
    _add(
        linear,
        "contrast",
        required=True,
        metavar="EXPRESSION",
        help="a column, or a sum such as 'late - early'",
    )
    _add(
        linear,
        "weights",
        metavar="COLUMN",
        help="the column that holds each layer's inverse variance",
    )

    info = command("info", "show what is understood of the inputs")
    _inputs(info)
    _reading(info)
    _printing(info)

    demo = command("demo", "ask the paper's question of the sample data, and write every output")
    demo.add_argument(
        "-o", "--output", default="cope-geo-demo", metavar="FOLDER", help="default: %(default)s"
    )
    _add(demo, "overwrite", action="store_true", help="replace the outputs of an earlier demo")
    _printing(demo)

    simulate = command(
        "simulate", "reproduce the paper's simulations: Table 1 and the figure of the supremum"
    )
    _add(simulate, "trials", type=int, default=5000, help="for each row (default: %(default)s)")
    _add(
        simulate,
        "noise",
        type=int,
        nargs="+",
        choices=(1, 2, 3),
        default=[1, 2, 3],
        help="default: all three",
    )
    simulate.add_argument(
        "--n",
        type=int,
        nargs="+",
        default=[60, 120, 240],
        help="numbers of layers (default: 60 120 240)",
    )
    _add(
        simulate,
        "plot",
        metavar="FILE.png",
        help="also draw the supremum's distribution and its two approximations",
    )
    _add(simulate, "overwrite", action="store_true", help="replace the figure if it exists")
    _randomness(simulate)
    _printing(simulate)
    return parser


def spread_thresholds(words: Sequence[str]) -> list[str]:
    """Read --threshold 1 2 as two flags. With nargs, the flag would swallow inputs that follow."""
    name, spread = flag("threshold"), list[str]()
    for word in words:
        is_number = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", plain_signs(word), re.I)
        follows = spread[-2:-1] == [name] and is_number and not os.path.exists(word)
        spread += [name, word] if follows else [word]
    return spread


def _add(group: Any, name: str, **options: Any) -> None:
    group.add_argument(flag(name), dest=name, **options)


def _inputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="GeoTIFF, NetCDF or Zarr; files, a folder or a pattern",
    )


def _analysis(parser: argparse.ArgumentParser, *, inputs: bool = True) -> Any:
    """Adds what all analyses share. Returns the group for the model's own flags."""
    if inputs:
        _inputs(parser)
    question = parser.add_argument_group("question")
    _add(
        question,
        "threshold",
        required=True,
        type=_numbers,
        action="extend",
        metavar="C",
        help="in the units of the estimate; several, as in 1.5 2 3, hold together",
    )
    _add(
        question,
        "direction",
        action="store_const",
        const="below",
        default=settings.DIRECTIONS[0],
        help="ask where it is at or below the threshold, not at or above",
    )
    reading = _reading(parser)
    _add(
        reading,
        "mask",
        metavar="FILE",
        help="analyse only the cells on these polygons, or where this raster is not 0",
    )
    method = parser.add_argument_group("method")
    _add(
        method,
        "method",
        choices=settings.METHODS,
        default=settings.METHODS[0],
        help="how to find the critical value (default: %(default)s)",
    )
    _add(
        method,
        "serial",
        choices=settings.SERIALS,
        default=settings.SERIALS[0],
        help="correct for correlation between successive layers (default: %(default)s)",
    )
    _randomness(method)
    _add(method, "scheduler", metavar="ADDRESS", help="run the tiles on this Dask scheduler")
    writing = parser.add_argument_group("writing")
    writing.add_argument(
        "-o", "--output", metavar="FILE", help="the polygons: .gpkg, .shp, .geojson or .fgb"
    )
    _add(writing, "to_crs", metavar="CRS", help="the polygons' CRS, such as EPSG:3035")
    _add(writing, "regions", metavar="FILE", help="polygons or points that each get a verdict")
    _add(writing, "report", metavar="FILE.html", help="a report for the reader who decides")
    _add(writing, "plot", metavar="FILE.png", help="the estimate with the three boundaries")
    _add(
        writing,
        "rasters",
        metavar="FILE",
        help="estimate, stderr, statistic and class: .tif or .nc",
    )
    _add(writing, "overwrite", action="store_true", help="replace outputs that exist")
    _printing(writing)
    return question


def _reading(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("reading")
    _add(group, "variable", metavar="NAME", help="which variable, if there are several")
    _add(
        group,
        "select",
        type=_selection,
        action="append",
        metavar="DIM=VALUE",
        help="fix a further dimension, such as level=850",
    )
    _add(
        group,
        "season",
        help="one layer a year: DJF, MAM, JJA, SON, annual, or months such as 6,7,8",
    )
    _add(
        group,
        "aggregate",
        choices=settings.AGGREGATES,
        help=f"over the season (default: {settings.AGGREGATES[0]})",
    )
    _add(
        group,
        "dates",
        help="a pattern such as tas_%%Y%%m, ranges such as 1971-1999,2041-2069, a table, or none",
    )
    _add(
        group,
        "duplicates",
        choices=settings.DUPLICATES,
        default=settings.DUPLICATES[0],
        help="which of two steps with one date to keep (default: %(default)s)",
    )
    _add(group, "crs", help="the inputs' CRS, if it is missing or wrong")
    _add(
        group,
        "nodata",
        metavar="VALUE",
        help="a stored value that means missing; none stops guessing and lifts the valid range",
    )
    return group


def _randomness(group: Any) -> None:
    _add(
        group,
        "confidence",
        type=_confidence,
        default=settings.CONFIDENCE,
        help="such as 0.95 or 95 (default: %(default)s)",
    )
    _add(
        group,
        "n_boot",
        type=int,
        default=settings.N_BOOT,
        metavar="N",
        help="bootstrap replicates (default: %(default)s)",
    )
    _add(
        group,
        "seed",
        type=int,
        default=settings.SEED,
        help="the same seed gives the same result (default: %(default)s)",
    )


def _printing(group: Any) -> None:
    _add(group, "json", action="store_true", help="print only JSON on standard output")
    _add(group, "quiet", action="store_true", help="print only warnings and errors")


def _numbers(text: str) -> list[float]:
    try:
        return [float(plain_signs(text))]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number. Write a decimal point, and spaces between several"
        ) from None


def _confidence(text: str) -> float:
    return settings.confidence_from(_numbers(text.rstrip("%"))[0])


def _selection(text: str) -> tuple[str, str]:
    dim, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} must look like level=850")
    return dim.strip(), value.strip()
