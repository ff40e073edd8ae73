"""What is known of a map on the way from its layers to the critical value."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Array
from . import student
from .design import Design
from .lattice import Frame
from .passes import Maps, Sweep
from .scale import score_name, statistic
from .survey import Fitting, Survey, Terms

Critical = Callable[[float], float]  # at the run's confidence, or a higher one. It must pickle.
NEAR = 2.0  # a cell with a larger |T| is very seldom on the wrong side


@dataclass(frozen=True)
class Aim:
    """`sign` is 1 to ask where the target is above the threshold, and -1 for below."""

    threshold: float
    sign: int
    confidence: float
    n_boot: int
    seed: int
    dof: int

    def excess(self, maps: Maps) -> Array:
        """The estimate beyond the threshold. NaN at constant cells, which have no contour."""
        excess = maps["estimate"] - self.threshold
        if (score := maps.get(score_name(self.threshold))) is not None:  # it decides where ties lie
            excess = np.where(excess == 0, np.nan_to_num(score) * maps["stderr"], excess)
        return np.where(maps["varies"], excess * self.sign, np.nan)

    def statistic(self, maps: Maps) -> Array:
        return statistic(maps, self.threshold, self.sign, self.dof)


@dataclass(frozen=True)
class Study:
    """`resurvey` fits the map again in another way. `noise` is what each correction found."""

    aim: Aim
    sweep: Sweep
    fitting: Fitting
    survey: Survey
    resurvey: Callable[[Fitting], Survey]
    multipliers: Callable[[], Array]
    frame: Frame
    noise: Mapping[str, Any] = field(default_factory=dict)

    @property
    def design(self) -> Design:
        return self.fitting.fitter.design

    @cached_property
    def near(self) -> Array:
        """The cells near the threshold, or if there is none, all that vary."""
        near = np.abs(self.aim.statistic(self.survey.maps)) < NEAR
        return near if near.any() else self.survey.maps["varies"]

    @property
    def floor(self) -> float:
        """No critical value is under that of a single cell."""
        return student.quantile(self.aim.confidence, self.design.dof)


@dataclass(frozen=True)
class Correction:
    """`terms` is what the survey pools for it, and `apply` acts on the sums."""

    terms: Terms
    apply: Callable[[Study], Study]
    only_measures: bool = False


@dataclass(frozen=True)
class Method:
    """`critical_value` gives None if the method has no contour to work on.

    `is_papers` marks a method that stays as the paper defines it: it assumes many Gaussian layers.
    """

    name: str
    critical_value: Callable[[Study], Critical | None]
    is_papers: bool = False
    holds_for_all_thresholds: bool = False
    uses_replicates: bool = True
    has_normal_multipliers: bool = False
