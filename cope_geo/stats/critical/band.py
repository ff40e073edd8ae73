"""The simultaneous band of Ren, Telschow and Schwartzman (2024): max |T*| over all cells.

`t_star.py` defines T*. The threshold plays no part, so the sets of every threshold hold together.
"""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ..engine.maxima import Bootstrap, bootstrap_maxima
from ..engine.passes import Block
from ..engine.screening import WildMaxima
from ..study import Critical, Method, Study
from .bootstrap import Quantiles
from .widen import widening


def critical_value(study: Study) -> Critical:
    a = Quantiles(bootstrap_maxima(study, over_all_cells, seams=False), study.design.dof)
    return widening(a, study, study.varies)


def over_all_cells(replicates: Bootstrap, block: Block) -> Array:
    wild, varies = WildMaxima(replicates, block), block.maps["varies"]
    cells, handicap = np.flatnonzero(varies), np.zeros(varies.size)
    wild.scout(cells, handicap)
    wild.add(cells, handicap)
    return wild.maxima


METHOD = Method("band", critical_value, holds_for_all_thresholds=True)
