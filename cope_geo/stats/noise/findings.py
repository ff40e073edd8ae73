"""What the corrections found of the noise, for the run to say."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..constants import MEMORY_MATTERS


@dataclass(frozen=True)
class Correlation:
    """The AR(1) coefficient over the map.

    `widening` is the factor on the standard error at the median coefficient.
    """

    mean: float
    low: float
    high: float
    widening: float
    evident: bool


@dataclass(frozen=True)
class LongMemory:
    """Over the map: the median and the greatest factor on the standard error, and the mean AR(1)
    coefficient. `beyond` is the share whose memory is too long for the record to measure.
    It is `evident` if the lag is beyond chance."""

    widening: float
    most: float
    mean: float
    beyond: float
    evident: bool


@dataclass(frozen=True)
class Skew:
    """`of_data` is the skewness where it is evident, and `share` how much of the map that is."""

    of_data: float
    share: float
    matters: bool


@dataclass(frozen=True)
class Counts:
    """`kind` is events, counts or amounts. So many `cells` were judged so."""

    kind: str
    cells: int


@dataclass(frozen=True)
class Noise:
    """`memory` is None if it was negligible, or if there was no `sought_memory` at all.

    `corrected` is the correlation that whitening removed, and `left_over` what remains. `years` is
    the factor by which good and bad years widened the errors. `spikes` is whether wild values are
    plain. `borrowed` is the usual number of degrees of freedom that neighbours added.
    """

    sought_memory: bool = False
    memory: LongMemory | None = None
    corrected: Correlation | None = None
    left_over: Correlation | None = None
    years: float | None = None
    skew: Skew | None = None
    counts: Counts | None = None
    spikes: bool = False
    borrowed: int | None = None

    @property
    def memory_matters(self) -> bool:
        """Whether it clearly widened the usual standard error, or some where it is evident."""
        if found := self.memory:
            return (found.most if found.evident else found.widening) >= MEMORY_MATTERS
        if fixed := self.corrected:
            most = math.sqrt((1 + fixed.high) / (1 - fixed.high))
            return (most if fixed.evident else fixed.widening) >= MEMORY_MATTERS
        return False
