"""What a model's file provides. Those files import no heavy library, so that --help is instant."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Union

from ..base.options import Option, check_choices, declare, options_of
from ..stack.time.periods import Period
from .quantity import Quantity

if TYPE_CHECKING:
    from .plan import Plan

PeriodLike = Union[str, int, tuple[int, int], tuple[str, str], list[int], list[str]]

_INPUT = Option(
    "layers",
    "Rasters",
    "GeoTIFF, NetCDF or Zarr: a file with a band for each date, many files, a folder or a pattern.",
    flag="INPUT",
)


@dataclass(frozen=True)
class Question:
    """`model` is the public dataclass, whose fields declare its options.

    `plan` takes the model and one `Series` for each stack, and `quantity` says what the plan
    estimates of the variable that it is given. `title` and `help` (HTML) are for the dialog.
    `groups` declares the inputs, one entry a stack.
    """

    name: str
    model: type
    plan: Callable[..., Plan]
    quantity: Callable[[Plan, str], Quantity]
    title: str = ""
    help: str = ""
    groups: Mapping[str, Option] = field(default_factory=lambda: {"input": _INPUT})


def optional_period() -> Any:
    return declare(
        None,
        "period",
        "Years to use",
        "Use only these years.",
        example="1991-2020",
        metavar="YEARS",
    )


def optional_baseline() -> Any:
    return declare(
        None, "choice", "Relative",
        "The threshold is then in percent of the baseline (for a trend, of the period's mean), or "
        "in the baseline's standard deviations.",
        choices={"none": "No", "percent": "In percent", "sd": "In standard deviations"},
        advanced=True,
    )  # fmt: skip


def check_options(model: Any) -> None:
    check_choices(model)
    for name, one in options_of(model).items():
        if one.kind == "period" and (one.required or getattr(model, name) is not None):
            Period.read(getattr(model, name), name)
