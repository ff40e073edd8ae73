"""A cell that lacks layers has a heavier-tailed T, which must not widen the sets elsewhere."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ..study import Correction, Study
from ..survey import Cells


def _terms(cells: Cells) -> Iterator[tuple[str, Array]]:
    if cells.present is not None:
        yield "lost", (cells.design.dof - cells.fit.dof).astype(np.int16)


def _apply(study: Study) -> Study:
    maps = study.survey.maps
    if "lost" not in maps:
        return study
    maps["dof"] = np.maximum(study.design.dof - maps.pop("lost"), 1).astype(np.float32)
    return replace(study, fitting=replace(study.fitting, has_one_scale=True))


GAPS = Correction(_terms, _apply)
