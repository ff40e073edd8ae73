"""What Python lends to a run."""

from __future__ import annotations

import sys
from contextlib import AbstractContextManager

from ..analysis.analysis import Host
from ..analysis.sweep import Work, on_threads
from ..backend.in_memory import HeldArrays
from ..stats.engine.passes import Sweep
from .inputs import BACKEND


def _runner(work: Work) -> AbstractContextManager[Sweep]:
    """The active `dask.distributed` client, if there is one and the data is Dask's."""
    if work.plan.needs_whole_maps:
        return on_threads(work)
    files = [getattr(source.reader, "file", None) for source in work.plan.stack.sources]
    arrays = [
        array for file in files if isinstance(file, HeldArrays) for array in file.arrays.values()
    ]
    if "distributed" not in sys.modules or not any(
        hasattr(array, "dask") and array.ndim > 1 for array in arrays
    ):
        return on_threads(work)
    from distributed import get_client

    from ..backend.cluster import on_cluster

    try:
        return on_cluster(get_client(), work)
    except ValueError:
        return on_threads(work)


HOST = Host(BACKEND, runner=_runner)
