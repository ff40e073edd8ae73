"""One palette for styles, plots and the report.

The hues are Okabe and Ito's, which stay apart under colour blindness. Undecided ground is also
hatched, so that it reads as neither safe nor empty, even in grey.
"""

from __future__ import annotations

FILLS = {
    "confident_in": "#c44e00",
    "undecided_in": "#f0b04a",
    "undecided_out": "#f7efb5",
    "confident_out": "#56b4e9",
    "all_in": "#c44e00",
    "partly_in": "#cc79a7",
    "undecided": "#f7efb5",
    "all_out": "#56b4e9",
    "no_data": "#ffffff",
}
HATCHED = ("undecided_in", "undecided_out", "undecided")
HATCH = "#7d6a38"
LINES = {"inner": "#c44e00", "estimated": "#000000", "outer": "#0072b2", "contour": "#000000"}
# From short of the threshold to past it. It darkens all the way, so it reads in grey too.
RAMP = ("#dff0fb", "#bfe0f5", "#ecd07c", "#e6993a", "#b8500a")
OUTLINE = "#333333"


def rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))
