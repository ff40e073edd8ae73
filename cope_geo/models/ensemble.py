"""One model asked of every member of an ensemble."""

from __future__ import annotations

from dataclasses import dataclass

from .catalog import Model, question_of


@dataclass(frozen=True)
class Ensemble:
    """The mean, over the members of an ensemble, of what `model` estimates in each.

    The members are the replicates, so their spread counts. The claim is about the mean of such
    models, not about the real future. Give `cope_sets` data with a member dimension, or a list
    with one file, array or `Stack` for each member.

    Parameters
    ----------
    model : Mean, Change, Trend, Difference or Linear
        What to estimate in each member.
    dim : str, optional
        The dimension that holds the members, if it has no usual name such as "realization",
        "member" or "number".

    Examples
    --------
    >>> import numpy as np, cope_geo as cg
    >>> runs = np.random.default_rng(0).normal([-5, 5, 5], size=(14, 30, 2, 3))
    >>> members = [cg.open_stack(run, dates="1991-2020") for run in runs]
    >>> cg.cope_sets(members, cg.Ensemble(cg.Mean()), threshold=0).inner[0].tolist()
    [False, True, True]
    """

    model: Model
    dim: str | None = None

    def __post_init__(self) -> None:
        question_of(self.model)
