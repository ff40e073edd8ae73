"""The Gaussian kinematic formula on the estimated contour (the paper's section 3.2.2).

P(max |G| > a) is about 2 L0 (1 - Phi(a)) + L1 exp(-a² / 2) / pi, where L0 counts the open contour
lines and L1 is their length between unit residual vectors.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...base.arrays import Array
from .. import student
from ..contour import count_crossings, find_segments
from ..engine.maxima import groups
from ..engine.passes import Block, Pass
from ..fitting import Fitting
from ..roots import solve_decreasing
from ..study import Aim, Critical, Method, Study
from .widen import widening


def critical_value(study: Study) -> Critical | None:
    aim = study.aim
    points = count_crossings(aim.excess(study), study.frame.wraps)
    if not points:
        return None
    work = Pass(partial(_segments, aim, study.fitting), study.known, seams=True)
    segments, length = map(sum, zip(*study.sweep(work)))
    lines = points - segments  # an open line has one more point than segments
    return widening(partial(_solved, lines, length, study.design.dof), study, study.near)


def _solved(lines: int, length: float, dof: int, confidence: float) -> float:
    floor = student.quantile(confidence, dof)
    return solve_decreasing(lambda a: exceedance(a, lines, length), 1 - confidence, floor)


def exceedance(a: float, open_lines: int, length: float) -> float:
    return open_lines * math.erfc(a / math.sqrt(2)) + length * math.exp(-a * a / 2) / math.pi


def contour_length(starts: Array, ends: Array) -> float:
    """L1: the summed distance between (n, segments) residual vectors scaled to unit length."""
    return float(np.linalg.norm(_unit(starts) - _unit(ends), axis=0).sum())


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors.astype(np.float64), axis=0), 1e-12)


def _segments(aim: Aim, fitting: Fitting, block: Block) -> tuple[int, float]:
    fit, (starts, ends) = fitting.on(block), find_segments(aim.excess(block))
    length = 0.0
    for some in groups(len(starts), fitting.fitter.design):
        sides = (points[some].compact() for points in (starts, ends))
        length += contour_length(*(points.carry(fit(cells).residuals) for cells, points in sides))
    return len(starts), length


METHOD = Method("gkf", critical_value, is_papers=True, uses_replicates=False)
