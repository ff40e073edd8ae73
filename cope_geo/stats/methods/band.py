"""The simultaneous band of Ren, Telschow and Schwartzman (2024): max |T*| over all cells.

T* is the t statistic of the model refitted to its residuals with random signs. The threshold plays
no part, so the sets of every threshold hold together.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ..bootstrap import Quantiles, Replicates, bootstrap_maxima
from ..noise.widen import Widened
from ..passes import Block
from ..screening import WildMaxima
from ..study import Critical, Method, Study


def critical_value(study: Study) -> Critical:
    a = Quantiles(bootstrap_maxima(study, over_all_cells, seams=False), study.design.dof)
    return Widened.of(a, study, study.survey.maps["varies"])


def over_all_cells(replicates: Replicates, block: Block) -> Array:
    wild, varies = WildMaxima(replicates, block), block.maps["varies"]
    cells, handicap = np.flatnonzero(varies), np.zeros(varies.size)
    wild.scout(cells, handicap)
    wild.add(cells, handicap)
    return wild.maxima


METHOD = Method("band", critical_value, holds_for_all_thresholds=True)
