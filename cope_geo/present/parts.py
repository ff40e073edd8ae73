"""A result as a part of a compound: its strict statistic, its critical values and its words."""

from __future__ import annotations

import zlib
from typing import cast

import numpy as np

from ..analysis.analysis import Analysis, Mapped
from ..analysis.compound import Compound, Condition, Part, Placed
from ..base.errors import CopeError
from .wording import wording

MOST_SHARES = 8
_STRICT = "Its strict sets were used, since a tolerance does not carry over to a compound."


def placed(result: Mapped, name: str) -> Placed:
    if isinstance(result, Compound):
        return Placed(name, result.joint, result.grid, result.layout)
    result = cast(Analysis, result)
    require_one_threshold(len(result.settings.thresholds), name)
    return Placed(name, _part(result, name), result.grid, result.layout)


def require_one_threshold(count: int, name: str) -> None:
    if count > 1:
        raise CopeError(
            f"{name} has {count} thresholds, so it is unclear which is meant. Run it again with "
            "one."
        )


def _part(analysis: Analysis, name: str) -> Part:
    settings, solution = analysis.settings, analysis.solution
    (threshold,) = settings.thresholds
    words = wording(analysis, threshold)
    condition = Condition(
        clause=f"{words.subject} {words.does}",
        scope=words.scope,
        quantity=words.estimate,
        units=words.units,
        threshold=threshold,
        above=settings.sign > 0,
        key=f"{zlib.crc32(np.nan_to_num(solution.law.estimate.astype('<f4', order='C')).data):08x}",
    )
    return Part(
        name,
        condition,
        settings.confidence,
        solution.for_shares(MOST_SHARES),
        [source.name for source in analysis.plan.stack.sources],
        analysis.remarks + [_STRICT] * bool(settings.tolerance),
        analysis.warnings,
        analysis.evidence(threshold, tolerant=False).statistic(),
    )
