"""Where the regions' names go on a map, for the report and the figure alike.

Larger regions come first. A name lies in its region if it fits there, and otherwise at the end of
a line from it. No name touches another or its line, and one that finds no room is left off.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from .anchors import Anchors
from .lettering import LINE_HEIGHT, ems, name_lines

_MOST_COVERED = 0.25  # of the map, which is there to show the result
_PADDING = 0.3  # ems
_REACHES = (0.8, 2.0, 3.5)  # ems
_SIDES = np.array([(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)])


@dataclass(frozen=True)
class Name:
    """In the page's units, with y running down. `leader` runs from the region to the `box`."""

    region: int
    lines: tuple[str, ...]
    box: Array
    leader: Array | None

    @property
    def align(self) -> int:
        """-1 to the left, 0 centred, 1 to the right. The box is generous, so text hugs its line."""
        return 0 if self.leader is None else int(np.sign(self.leader[0, 0] - self.leader[1, 0]))

    def baselines(self, font: float) -> list[tuple[str, float, float]]:
        """Each line, and the point of its baseline that it is aligned to."""
        x, y = ((self.box[:2] + self.box[2:]) / 2).tolist()
        x += self.align * float(self.box[2] - self.box[0] - _PADDING * font) / 2
        first = y + font * (0.35 - LINE_HEIGHT * (len(self.lines) - 1) / 2)
        return [(line, x, first + n * LINE_HEIGHT * font) for n, line in enumerate(self.lines)]


def place_names(
    regions: Sequence[Anchors], names: Sequence[str], page: Array, font: float
) -> list[Name]:
    """`page` is the map's width and height, and `font` the size of the letters."""
    placed: list[Name] = []
    taken, room = np.empty((0, 4)), _MOST_COVERED * page.prod()
    homes = np.array([np.tile(one.spots[0], 2) for one in regions])
    for number, region in enumerate(regions):
        lines = name_lines(names[region.region])
        size = font * (np.array([max(map(ems, lines)), LINE_HEIGHT * len(lines)]) + _PADDING)
        if size.prod() > room:
            continue
        middles = region.holding(size)
        inside = np.hstack([middles - size / 2, middles + size / 2])
        for boxes, leaders in ((inside, None), _callouts(region.spots, size, font)):
            is_free = np.all((boxes[:, :2] >= 0) & (boxes[:, 2:] <= page), axis=1)
            is_free &= ~_meet(boxes, taken).any(axis=1)
            if leaders is not None:
                is_free &= ~_meet(_round(leaders, font), taken).any(axis=1)
            if not is_free.any():
                continue
            # The first that hides the fewest of the regions yet to be named.
            free = np.flatnonzero(is_free)
            at = free[_meet(boxes[free], homes[number + 1 :]).sum(axis=1).argmin()]
            placed.append(
                Name(region.region, lines, boxes[at], None if leaders is None else leaders[at])
            )
            taken, room = np.vstack([taken, boxes[at]]), room - size.prod()
            if leaders is not None:
                taken = np.vstack([taken, _round(leaders[[at]], font)])
            break
    return placed


def left_off(named: int, count: int) -> str:
    """Empty if every region is named."""
    if named == count:
        return ""
    return (
        f"Not named, for lack of room or being off the map: {count - named:,} of {count:,} regions."
    )


def _callouts(spots: Array, size: Array, font: float) -> tuple[Array, Array]:
    """Boxes all round a few spots, nearest first, and the (n, 2, 2) lines that lead to them."""
    spots = spots[:: 1 + len(spots) // 4]
    reach, spot, side = np.indices((len(_REACHES), len(spots), len(_SIDES))).reshape(3, -1)
    starts, sides = spots[spot], _SIDES[side]
    ends = starts + sides * (font * np.array(_REACHES)[reach] / np.hypot(*sides.T))[:, None]
    middles = ends + sides * size / 2
    return np.hstack([middles - size / 2, middles + size / 2]), np.stack([starts, ends], axis=1)


def _round(leaders: Array, font: float) -> Array:
    """The box round each line and its dot."""
    return np.hstack([leaders.min(axis=1) - 0.15 * font, leaders.max(axis=1) + 0.15 * font])


def _meet(first: Array, second: Array) -> Array:
    west, north, east, south = first.T[:, :, None]
    return np.asarray(
        (west < second[:, 2])
        & (east > second[:, 0])
        & (north < second[:, 3])
        & (south > second[:, 1])
    )
