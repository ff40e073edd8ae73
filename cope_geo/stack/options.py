"""The options that say how to read the inputs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..base.errors import CopeError, option
from ..base.options import check_choices, declare, labelled
from .box import Box

AGGREGATES = labelled("mean", "sum", "min", "max", "median")


@dataclass(frozen=True, eq=False)
class Reading:
    variable: str | None = declare(
        None, "text", "Variable", "Which variable, if the files have several.",
        example="tas", metavar="NAME",
    )  # fmt: skip
    select: Mapping[str, Any] | None = declare(
        None, "pairs", "Fix further dimensions", "The one value to read along a further dimension.",
        example="level=850", metavar="DIM=VALUE", advanced=True,
    )  # fmt: skip
    season: Any = declare(
        None, "text", "Season", "Turns monthly or daily layers into one a year.",
        example="JJA, DJF, annual or 6,7,8",
    )  # fmt: skip
    aggregate: str | None = declare(
        None, "choice", "Over the season, take the",
        "What to take over the season; the mean unless you say. Use sum for rainfall totals.",
        choices=AGGREGATES,
    )  # fmt: skip
    dates: Any = declare(
        None, "text", "Dates",
        "If the files have none: ranges, a file name pattern such as tas_%Y%m, the path of a "
        "table, or none.",
        example="1971-1999",
    )  # fmt: skip
    duplicates: str = declare(
        "refuse", "choice", "A date that comes twice", "Which of two steps with one date to keep.",
        choices={"refuse": "refuse", "first": "keep the first", "last": "keep the last"},
        advanced=True,
    )  # fmt: skip
    crs: Any = declare(
        None, "crs", "CRS of the rasters", "Replaces that of every input, if missing or wrong.",
        advanced=True,
    )  # fmt: skip
    nodata: Any = declare(
        None, "text", "No-data value",
        "A stored value that means missing, or none to stop guessing and lift the valid range.",
        metavar="VALUE", advanced=True,
    )  # fmt: skip
    bbox: Any = declare(
        None, "extent", "Extent to read",
        "Read and analyse only this box of longitude and latitude, whatever the rasters' CRS.",
        metavar="W,S,E,N", parameter="EXTENT",
    )  # fmt: skip

    def __post_init__(self) -> None:
        check_choices(self)
        if self.bbox is not None:
            object.__setattr__(self, "bbox", Box.read(self.bbox))
        if self.aggregate and not self.season:
            raise CopeError(
                f"{option('aggregate')} needs {option('season')}. For whole years, set that to "
                "annual."
            )
