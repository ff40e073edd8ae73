"""Results on one grid, joined by "all of" or "any of". docs/combine.md has the method."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from ..base.arrays import Array
from ..base.errors import CopeError, listing, option
from ..base.notes import Notes
from ..job.job import Job
from ..job.settings import Settings
from ..stack.space.grid import Grid
from ..stats.critical.tolerance import Bars
from ..vector.outlines import Outlines
from .analysis import Evidence, Host, Layout, Mapped


@dataclass(frozen=True)
class Condition:
    """One part's claim in words. Parts with the same `key` threshold one estimate."""

    clause: str
    scope: str
    quantity: str
    units: str
    threshold: float
    above: bool
    key: str


@dataclass(frozen=True, eq=False)
class Part:
    """`critical[k - 1]` is the critical value at a k-th of the risk, 1 - `confidence`."""

    name: str
    condition: Condition
    confidence: float
    critical: Sequence[float]
    inputs: Sequence[str]
    remarks: Sequence[str]
    warnings: Sequence[str]
    statistic: Array

    def shares(self, parts: int) -> int:
        """Into how many shares it can split its risk, as one of so many parts."""
        return min(parts, len(self.critical))


@dataclass(frozen=True, eq=False)
class Joint:
    members: Sequence[Part | Joint]
    is_any: bool

    @property
    def parts(self) -> list[Part]:
        return [part for member in self.members for part in parts_of(member)]


@dataclass(frozen=True)
class Placed:
    """A result that is ready to be joined."""

    name: str
    claim: Part | Joint
    grid: Grid
    layout: Layout


@dataclass(frozen=True)
class Compound(Mapped):
    """Its sets are where the joint statistic reaches 1, 0 and -1, so its job's threshold is 0.

    `files` are the GeoPackages that it was made from, if any.
    """

    job: Job
    joint: Joint
    on: Grid
    laid_out: Layout
    files: Sequence[str]
    notes: Notes
    host: Host
    _outlines: dict[tuple[float, str | None, Bars], Outlines] = field(default_factory=dict)

    @property
    def grid(self) -> Grid:
        return self.on

    @property
    def layout(self) -> Layout:
        return self.laid_out

    @property
    def inputs(self) -> list[str]:
        sources = (name for part in self.joint.parts for name in part.inputs)
        return list(self.files or dict.fromkeys(sources))

    @property
    def name(self) -> str:
        return "any_of" if self.joint.is_any else "all_of"

    def stated(self, threshold: float) -> float | None:
        return None

    def statistic(self) -> Array:
        return _statistic(self.joint, len(self.joint.parts))

    def evidence(self, threshold: float, *, tolerant: bool = True) -> Evidence:
        return Evidence(self.statistic, 1.0, Bars(1.0, 1.0))


def parts_of(claim: Part | Joint) -> list[Part]:
    return claim.parts if isinstance(claim, Joint) else [claim]


def require_several(count: int) -> None:
    if count < 2:
        raise CopeError(f"Combining takes two results or more; got {count}. Give another.")


def join(
    results: Sequence[Placed], host: Host, *, is_any: bool, files: Sequence[str] = ()
) -> Compound:
    first = results[0]
    joint = Joint([m for one in results for m in _members(_aligned(one, first), is_any)], is_any)
    parts, notes = joint.parts, Notes()
    for part in parts:
        for text in part.remarks:
            notes.remark(f"{part.name}: {text}")
        for text in part.warnings:
            notes.warn(f"{part.name}: {text}")
    settings = Settings(0.0, confidence=_confidence(parts, notes))
    missing = [np.isnan(part.statistic) for part in parts]
    lost = reduce(np.logical_or, missing)
    if lost.all():
        raise CopeError(
            f"No cell has data in all of {listing(one.name for one in results)}. Run them on the "
            "same study area."
        )
    if partly := int(np.count_nonzero(lost & ~reduce(np.logical_and, missing))):
        notes.remark(f"Cells that only some parts have data for were left out: {partly:,}.")
    return Compound(Job(None, (), settings), joint, first.grid, first.layout, files, notes, host)


def _members(claim: Part | Joint, is_any: bool) -> Iterator[Part | Joint]:
    yield from claim.members if isinstance(claim, Joint) and claim.is_any == is_any else [claim]


def _confidence(parts: Sequence[Part], notes: Notes) -> float:
    """The joint sets are right if every part's are, so the parts' risks add up at worst."""
    count = len(parts)
    confidence = round(1 - sum((1 - p.confidence) / p.shares(count) for p in parts), 10)
    short = [part.name for part in parts if part.shares(count) < count]
    remedy = (
        f"{listing(short)} cannot take a share of 1/{count} of the risk. That needs a run of this "
        f"version with enough replicates, and few parts. Run again, with a higher confidence if "
        "need be."
    )
    if confidence < 0.5:
        raise CopeError(f"The joint confidence would be under 50%: {remedy}")
    if short:
        notes.warn(f"The joint confidence is only {100 * confidence:.6g}%: {remedy}")
    elif len({part.confidence for part in parts}) > 1:
        notes.warn(
            f"The parts differ in confidence, so the joint one is their mean, "
            f"{100 * confidence:.6g}%."
        )
    return confidence


def _statistic(claim: Part | Joint, parts: int) -> Array:
    if isinstance(claim, Part):
        return claim.statistic.astype(float) / max(claim.critical[claim.shares(parts) - 1], 1e-12)
    scaled = (_statistic(member, parts) for member in claim.members)
    return reduce(np.maximum if claim.is_any else np.minimum, scaled)


def _aligned(result: Placed, first: Placed) -> Part | Joint:
    """With its cells in the order of the first result's. Nothing is resampled."""
    claim = _named(result.claim, result.name)
    if result.grid is first.grid:
        return claim
    x, y = (
        replace(axis, in_file=None, index=np.where(axis.index < 0, -1, np.arange(len(axis))))
        for axis in (result.grid.x, result.grid.y)
    )
    match = first.grid.match(replace(result.grid, x=x, y=y))
    if isinstance(match, str):
        raise CopeError(
            f"{result.name} is not on the grid of {first.name}: {match}. Regrid the rasters to one "
            f"grid, give both the same {option('bbox')} if any, and run them again."
        )
    return _taken(claim, *match)


def _named(claim: Part | Joint, name: str, *, is_inside: bool = False) -> Part | Joint:
    if isinstance(claim, Part):
        return replace(claim, name=f"{claim.name} in {name}" if is_inside else name)
    return replace(claim, members=[_named(one, name, is_inside=True) for one in claim.members])


def _taken(claim: Part | Joint, rows: Array, cols: Array) -> Part | Joint:
    if isinstance(claim, Part):
        return replace(claim, statistic=claim.statistic[np.ix_(rows, cols)])
    return replace(claim, members=[_taken(member, rows, cols) for member in claim.members])
