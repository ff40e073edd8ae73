"""The wild t-bootstrap of Bowring et al. (2019), with a term for cells near the threshold.

T* is the t statistic of the model refitted to its residuals with random signs. Each replicate gives
the larger of max |T*| on the estimated contour, which stands for the supremum in the paper's
Theorem 1, and max (|T*| - |T|) over the cells, which keeps coverage on plateaus.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...base.arrays import Array
from .. import student
from ..bootstrap import Replicates, bootstrap_quantile
from ..contour import find_crossings
from ..noise.widen import widened
from ..passes import Block
from ..screening import WildMaxima
from ..study import NEAR, Method, Study
from .band import over_all_cells

_ONE_REGION = 0.1  # the share of the risk that a region whose noise moves as one may take


def critical_value(study: Study) -> float:
    distance, varies = np.abs(study.aim.statistic(study.survey.maps)), study.survey.maps["varies"]
    at_risk = study.near
    a = widened(_allowing_for_one_region(study), study, at_risk)
    peak = float(distance.max(initial=0, where=varies))
    return a if peak < a else max(a, _flat_map_bar(study, peak, at_risk))


def _allowing_for_one_region(study: Study) -> float:
    """Where a region's noise moves as one, it carries all of its cells away from the threshold.

    They are then discounted just when they are wrong. That cannot matter if the critical value is
    one that a single T seldom reaches. Otherwise, cells are not discounted up to that value.
    """
    seldom = student.quantile(1 - _ONE_REGION * (1 - study.aim.confidence) / 2, study.design.dof)
    a = bootstrap_quantile(study, partial(_near_contour, 0.0))
    if a >= seldom:
        return a
    return min(bootstrap_quantile(study, partial(_near_contour, seldom)), seldom)


def _near_contour(allowance: float, replicates: Replicates, block: Block) -> Array:
    aim, wild = replicates.aim, WildMaxima(replicates, block)
    distance = np.maximum(np.abs(aim.statistic(block.maps)).ravel() - allowance, 0)
    near = block.maps["varies"].ravel() & (distance < NEAR)
    handicap = np.where(near, distance, np.inf)
    contour = find_crossings(aim.excess(block.maps))
    wild.add_contour(contour, handicap)
    if not block.is_seam:
        near[contour.first] = near[contour.second] = False
        wild.add_cells(np.flatnonzero(near), handicap)
    return wild.maxima


def _flat_map_bar(study: Study, peak: float, at_risk: Array) -> float:
    """Claim nothing unless the map can be told from one that lies at the threshold everywhere.

    On such a map, the second term discounts the very cells where the noise peaks. An error there
    can go only one way, so the bar is the one-sided quantile of T* over all cells. Returns 0 if
    `peak`, the largest |T|, clears that bar.
    """
    confidence, cells = study.aim.confidence, int(study.survey.maps["varies"].sum())
    bonferroni = student.quantile(1 - (1 - confidence) / max(cells, 1), study.design.dof)
    if peak > widened(bonferroni, study, at_risk):
        return 0.0
    # The highest and the lowest T* are nearly independent, so each side holds if both do at c².
    both = replace(study, aim=replace(study.aim, confidence=confidence**2))
    bar = bootstrap_quantile(both, over_all_cells, seams=False, floor=study.floor)
    bar = widened(bar, study, at_risk)
    return bar if peak < bar else 0.0


METHOD = Method("wild-t", critical_value)
