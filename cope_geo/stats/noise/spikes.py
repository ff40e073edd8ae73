"""Whether a few wild values, such as missed clouds, stand out from the residuals."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Array
from ..engine.survey import Cells
from ..study import Correction, Study

_PLAIN = 1.5  # times the kurtosis that Gaussian noise would show


def _terms(cells: Cells) -> Iterator[tuple[str, Array]]:
    squares = cells.fit.residuals**2
    counted = cells.fit.varies & ~cells.sparse
    kurtosis = np.einsum("jc,jc->c", squares, squares) * (cells.count + 2) / 3
    yield "spikes", np.array([kurtosis * counted, counted], np.float32)


def _apply(study: Study) -> Study:
    kurtosis, cells = study.survey.sums["spikes"].sum(axis=(1, 2))
    return study.found(spikes=bool(kurtosis > _PLAIN * cells))


SPIKES = Correction(_terms, _apply, only_measures=True)
