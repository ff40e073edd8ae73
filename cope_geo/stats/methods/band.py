"""The simultaneous band of Ren, Telschow and Schwartzman (2024): max |T*| over all cells.

T* is the t statistic of the model refitted to its residuals with random signs. The threshold plays
no part, so the sets of every threshold hold together.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ..bootstrap import Replicates, bootstrap_quantile
from ..noise.widen import widened
from ..passes import Block
from ..screening import WildMaxima
from ..study import Method, Study


def critical_value(study: Study) -> float:
    a = bootstrap_quantile(study, over_all_cells, seams=False)
    return widened(a, study, study.survey.maps["varies"])


def over_all_cells(replicates: Replicates, block: Block) -> Array:
    wild, varies = WildMaxima(replicates, block), block.maps["varies"]
    wild.add_cells(np.flatnonzero(varies), np.zeros(varies.size))
    return wild.maxima


METHOD = Method("band", critical_value, holds_for_all_thresholds=True)
