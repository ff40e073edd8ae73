"""Run a plan, and hold what came of it. Every output is made from an `Analysis`."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial

from ..base import limits
from ..base.arrays import Array
from ..base.errors import CopeError, Spelling, option, python_spelling, spell
from ..base.features import Features
from ..base.interfaces import Backend
from ..base.monitor import Monitor
from ..base.notes import Notes
from ..job.settings import Settings
from ..models.plans import Plan
from ..stack.space.grid import Grid
from ..stats.fit import t_statistic
from ..stats.solve import NoUsableCell, Solution, solve
from ..vector.outlines import Outlines
from .mask import Mask, cells_to_keep
from .review import review, review_threshold
from .sweep import Runner, Work, on_threads


@dataclass(frozen=True)
class Analysis:
    """`mask_name` is for the record. `spelling` is how the notes name options."""

    plan: Plan
    settings: Settings
    solution: Solution
    notes: Notes
    backend: Backend
    mask_name: str | None = None
    spelling: Spelling = python_spelling
    _outlines: dict[tuple[float, str | None], Outlines] = field(default_factory=dict)

    @property
    def grid(self) -> Grid:
        return self.plan.stack.grid

    @property
    def warnings(self) -> list[str]:
        return [spell(text, self.spelling) for text in self.notes.warnings]

    @property
    def remarks(self) -> list[str]:
        return [spell(text, self.spelling) for text in self.notes.remarks]

    def statistic(self, threshold: float) -> Array:
        estimate, stderr = self.solution.estimate, self.solution.stderr
        strict = self.plan.is_strict(threshold)
        return t_statistic(estimate, stderr, threshold, self.settings.sign, strict=strict)

    def outlines(self, threshold: float, crs: str | None = None) -> Outlines:
        """In `crs`, or else the grid's output CRS."""
        crs = crs or self.grid.output_crs
        if (threshold, crs) not in self._outlines:
            a = self.solution.critical_value
            self._outlines[threshold, crs] = Outlines(
                partial(self.statistic, threshold), a, self.grid, crs, self.backend
            )
        return self._outlines[threshold, crs]

    def at(self, thresholds: tuple[float, ...]) -> Analysis:
        if self.solution.method != "band" and thresholds != self.settings.thresholds:
            raise CopeError(
                f"The {self.solution.method} critical value holds for its own threshold only. Run "
                f"again with {option('method')} set to band, which holds for all."
            )
        notes = Notes(
            list(self.notes.remarks),
            [text for text in self.notes.warnings if not text.startswith("The threshold")],
        )
        for threshold in thresholds:
            review_threshold(threshold, self.plan, self.solution, notes)
        return replace(self, settings=replace(self.settings, thresholds=thresholds), notes=notes)


def require_crs(grid: Grid, name: str) -> None:
    if grid.crs is None:
        raise CopeError(
            f"{name} has no CRS, so its polygons cannot be placed. Give it with {option('crs')}, "
            "such as EPSG:4326 for longitude and latitude."
        )


def analyse(
    plan: Plan,
    settings: Settings,
    backend: Backend,
    *,
    mask: Mask | None = None,
    mask_name: str | None = None,
    monitor: Monitor | None = None,
    runner: Runner = on_threads,
    spelling: Spelling = python_spelling,
    given: tuple[Array, Array] | None = None,
) -> Analysis:
    stack = plan.stack
    if any(source.on_disk for source in stack.sources):
        require_crs(stack.grid, stack.sources[0].name)
    limits.check(
        plan.design.n * settings.n_boot,
        limits.MULTIPLIERS,
        "layers times replicates",
        f"Lower {option('n_boot')}.",
    )
    keep = None if mask is None else cells_to_keep(mask, stack, backend)
    work = Work(plan, keep, backend, monitor or Monitor())
    with runner(work) as sweep:
        try:
            solution = solve(
                sweep,
                stack.grid.shape,
                plan.design,
                settings,
                dated=stack.stamps is not None,
                wraps=stack.grid.x.wraps,
                given=given,
            )
        except NoUsableCell:
            design = plan.design
            raise CopeError(
                f"No cell has enough data: a cell needs at least {design.p + design.min_cell_dof} "
                f"of the {design.n} layers. "
                + (work.findings.why_missing() or f"Check {option('mask')} and {option('nodata')}.")
            ) from None
    notes = stack.notes + (mask.notes if isinstance(mask, Features) else Notes())
    for text in work.findings.warnings():
        notes.warn(text)
    review(plan, settings, solution, notes)
    return Analysis(plan, settings, solution, notes, backend, mask_name, spelling)
