"""Run a plan, and hold what came of it. Every output is made from a `Mapped` result."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.errors import CopeError, Spelling, option, python_spelling, spell
from ..base.interfaces import Backend
from ..base.monitor import Monitor
from ..base.notes import Notes
from ..job.job import Job
from ..job.settings import Settings
from ..models.plan import Plan
from ..stack.space.crs import wrap
from ..stack.space.grid import Grid
from ..stats.critical.tolerance import Bars
from ..stats.engine.survey import NoUsableCell
from ..stats.fit import Mark
from ..stats.lattice import Frame
from ..stats.laws.law import Threshold
from ..stats.solve import Layers, Solution
from ..vector.area import cell_areas
from ..vector.outlines import Outlines
from .mask import StudyArea
from .recipe import solve_for
from .review import left_out, review, review_thresholds
from .sweep import Runner, Work, on_threads

if TYPE_CHECKING:
    from .regions import Regions


@dataclass(frozen=True)
class Host:
    """What a front end lends to a run. `spelling` is how its user knows each option."""

    backend: Backend
    monitor: Monitor = field(default_factory=Monitor)
    spelling: Spelling = python_spelling
    runner: Runner = on_threads
    save_plot: Callable[[Mapped, Regions | None, str], None] | None = None


@dataclass(frozen=True)
class Evidence:
    """However it was made, the three sets are where `statistic` reaches `a`, 0 and -`a`.

    `bars` are what `a` stands for on each side, on the scale of the strict statistic.
    """

    statistic: Callable[[], Array]
    a: float
    bars: Bars


@dataclass(frozen=True)
class Layout:
    """The input's names for rows and columns, and whether it had the columns first."""

    dims: tuple[str, ...] = ("y", "x")
    transposed: bool = False


class Mapped(ABC):
    """What every result has, be it an `Analysis` or a compound of several."""

    job: Job
    notes: Notes
    host: Host
    _outlines: dict[tuple[float, str | None, Bars], Outlines]

    @property
    @abstractmethod
    def grid(self) -> Grid: ...

    @property
    @abstractmethod
    def layout(self) -> Layout: ...

    @abstractmethod
    def evidence(self, threshold: float, *, tolerant: bool = True) -> Evidence: ...

    def stated(self, threshold: float) -> float | None:
        """The threshold that the outputs give, if the result has one of its own."""
        return threshold

    def to_user_layout(self, values: Array, fill: float) -> Array:
        values = self.grid.in_file_order(values, fill)
        return values.T if self.layout.transposed else values

    @property
    def settings(self) -> Settings:
        return self.job.settings

    @property
    def backend(self) -> Backend:
        return self.host.backend

    @property
    def warnings(self) -> list[str]:
        return [spell(text, self.host.spelling) for text in self.notes.warnings]

    @property
    def remarks(self) -> list[str]:
        return [spell(text, self.host.spelling) for text in self.notes.remarks]

    def outlines(
        self, threshold: float, crs: str | None = None, *, tolerant: bool = True
    ) -> Outlines:
        """In `crs`, or else the grid's output CRS."""
        crs, evidence = crs or self.grid.output_crs, self.evidence(threshold, tolerant=tolerant)
        key = threshold, crs, evidence.bars
        if key not in self._outlines:
            self._outlines[key] = Outlines(
                evidence.statistic, evidence.a, self.grid, crs, self.backend
            )
        return self._outlines[key]


@dataclass(frozen=True)
class Analysis(Mapped):
    job: Job
    plan: Plan
    solution: Solution
    left_out: dict[str, int]
    notes: Notes
    host: Host
    _outlines: dict[tuple[float, str | None, Bars], Outlines] = field(default_factory=dict)

    @property
    def grid(self) -> Grid:
        return self.plan.stack.grid

    @property
    def layout(self) -> Layout:
        source = self.plan.stack.sources[0]
        return Layout(tuple(source.dims), source.transposed)

    def evidence(self, threshold: float, *, tolerant: bool = True) -> Evidence:
        solution = self.solution
        asked = Threshold(threshold, self.settings.sign, self.plan.is_strict(threshold))
        a = solution.critical_value
        bars = solution.bars.get(threshold, Bars(a, a)) if tolerant else Bars(a, a)
        return Evidence(partial(solution.statistic, asked, bars), a, bars)

    def at(self, thresholds: tuple[float, ...]) -> Analysis:
        method = self.solution.method
        if not method.holds_for_all_thresholds and thresholds != self.settings.thresholds:
            raise CopeError(
                f"The {method.name} critical value holds for its own threshold only. Run again "
                f"with {option('method')} set to band, which holds for all."
            )
        if self.settings.tolerance and not set(thresholds) <= set(self.solution.bars):
            raise CopeError(
                f"With {option('tolerance')}, the sets hold for the thresholds of the run only. "
                f"Run again with all of them in {option('threshold')}."
            )
        notes = Notes(
            list(self.notes.remarks),
            [text for text in self.notes.warnings if not text.startswith("The threshold")],
        )
        job = replace(self.job, settings=replace(self.settings, threshold=thresholds))
        review_thresholds(self.plan, job.settings, self.solution, notes)
        return replace(self, job=job, notes=notes)


def require_crs(grid: Grid, name: str) -> None:
    if grid.crs is None:
        raise CopeError(
            f"{name} has no CRS, so its polygons cannot be placed. Give it with {option('crs')}, "
            "such as EPSG:4326 for longitude and latitude."
        )


def frame_of(grid: Grid) -> Frame:
    """A ring of longitudes starts at 180°."""
    x = grid.x.centres
    if grid.x.wraps and grid.is_rectilinear:
        x = wrap(x + 1e-4)  # the slack keeps a cell that is centred on 180° on one side of it
    return Frame(np.argsort(-grid.y.centres), np.argsort(x), grid.x.wraps)


def analyse(job: Job, plan: Plan, host: Host, area: StudyArea) -> Analysis:
    stack, design, settings = plan.stack, plan.design, job.settings
    limits.check(
        design.n * settings.n_boot,
        limits.MULTIPLIERS,
        "layers times replicates",
        f"Lower {option('n_boot')}.",
    )
    keep = area.cells(stack)
    work = Work(plan, keep, host.backend, host.monitor)
    with host.runner(work) as sweep:
        layers = Layers(sweep, frame_of(stack.grid), stack.stamps is not None, keep)
        try:
            solution = solve_for(
                settings,
                layers,
                plan.estimator,
                years=plan.years,
                spikes=bool(plan.if_spikes),
                areas=partial(cell_areas, stack.grid),
            )
        except NoUsableCell as error:
            if error.args[0].marked[Mark.NO_BASELINE]:
                raise CopeError(
                    "No cell has a baseline to divide by: a percent needs a mean well above 0, and "
                    f"a standard deviation some variation. Leave out {option('relative')}."
                ) from None
            raise CopeError(
                f"No cell has enough data: a cell needs at least {design.p + design.min_cell_dof} "
                f"of the {design.n} {plan.replicate}s. "
                + (work.findings.why_missing() or f"Check {option('mask')} and {option('nodata')}.")
            ) from None
    notes = stack.notes + area.notes
    for text in work.findings.warnings():
        notes.warn(text)
    left = left_out(plan, solution, keep)
    review(plan, settings, solution, left, notes)
    return Analysis(job, plan, solution, left, notes, host)
