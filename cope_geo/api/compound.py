"""Join results into one statement."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

from ..base.errors import CopeError, CopeWarning, spell
from ..base.notes import OF_PART
from ..result.compound import join, placed, require_several
from .result import CopeResult


def all_of(*results: CopeResult) -> CopeResult:
    """Where every one of the results passes its threshold, such as hot and dry.

    Parameters
    ----------
    results : CopeResult
        Two or more, on one grid and with one threshold each. They may be compounds.

    Returns
    -------
    CopeResult
        With one confidence for the joint statement. It has no `estimate` or `stderr`.

    Examples
    --------
    >>> import numpy as np, cope_geo as cg
    >>> data = np.random.default_rng(0).normal([0, 3, 6], size=(60, 2, 3))
    >>> over = cg.cope_sets(data, threshold=2)
    >>> under = cg.cope_sets(data, threshold=4, direction="below")
    >>> cg.all_of(over, under).inner[0].tolist()
    [False, True, False]
    """
    return _joined(results, is_any=False)


def any_of(*results: CopeResult) -> CopeResult:
    """Where at least one of the results passes its threshold, such as hot or dry.

    Parameters
    ----------
    results : CopeResult
        Two or more, on one grid and with one threshold each. They may be compounds.

    Returns
    -------
    CopeResult
        With one confidence for the joint statement. It has no `estimate` or `stderr`.

    Examples
    --------
    >>> import numpy as np, cope_geo as cg
    >>> data = np.random.default_rng(0).normal([0, 3, 6], size=(60, 2, 3))
    >>> under = cg.cope_sets(data, threshold=2, direction="below")
    >>> over = cg.cope_sets(data, threshold=4)
    >>> cg.any_of(under, over).inner[0].tolist()
    [True, False, True]
    """
    return _joined(results, is_any=True)


def _joined(results: Sequence[CopeResult], *, is_any: bool) -> CopeResult:
    for one in results:
        if not isinstance(one, CopeResult):
            raise CopeError(
                f"Only results can be combined; got a {type(one).__name__}. Give each result of "
                "cope_sets as an argument of its own."
            )
    require_several(len(results))
    parts = [placed(one._result, f"result {at}") for at, one in enumerate(results, start=1)]
    compound = join(parts, is_any=is_any)
    for note in compound.notes:
        if note.is_warning and note.code != OF_PART:  # each part has given its own
            warnings.warn(spell(note.text), CopeWarning, stacklevel=3)
    return CopeResult(compound)
