"""Run a pass over all tiles and seams, on this machine's threads."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.arrays import Array, Window, shape_of
from ..base.errors import Cancelled
from ..base.interfaces import Backend
from ..base.monitor import Monitor
from ..base.threads import available_workers
from ..models.plans import Plan
from ..stack.values.findings import Findings
from ..stats.solve import Sweep
from ..stats.tile import Block, TileJob, TileResult
from . import tile_reader as reading_
from .tiling import Rims, Seam, Tiling, aligned_shape, rims_of

_SMALL_VALUES = 2**21  # up to this, one tile with BLAS's own threads is quicker than several


@dataclass
class Work:
    """What a runner needs to sweep.

    It adds what it notices about the values to `findings`.
    """

    plan: Plan
    keep: Array | None
    backend: Backend
    monitor: Monitor
    findings: Findings = field(default_factory=Findings)

    def keep_at(self, rows: Array, cols: Array) -> Array | None:
        return None if self.keep is None else self.keep[np.ix_(rows, cols)]

    def skips(self, window: Window) -> bool:
        return self.keep is not None and not self.keep[window].any()


Runner = Callable[[Work], AbstractContextManager[Sweep]]


def run_tile(
    job: TileJob,
    values: Array | None,
    window: Window,
    keep: Array | None,
    paired: bool,
    check: Callable[[], None],
) -> tuple[TileResult, Rims]:
    """`values` is None for a tile that the mask leaves out."""
    n = job.fitter.design.n
    if values is None:
        values = np.broadcast_to(np.float32(np.nan), (n, *shape_of(window)))
    elif paired:
        values = values[n:] - values[:n]
    rows, cols = (np.arange(span.start, span.stop) for span in window)
    return job(Block(values, rows, cols, keep), check), rims_of(values) if job.needs_seams else {}


def run_seam(
    job: TileJob, seam: Seam, rims: Sequence[Rims], keep: Array | None, check: Callable[[], None]
) -> TileResult:
    return job(Block(seam.values(rims), seam.rows, seam.cols, keep, is_seam=True), check)


@contextmanager
def on_threads(work: Work) -> Iterator[Sweep]:
    stack, workers = work.plan.stack, available_workers()
    n, (height, width) = len(stack.layers), stack.grid.shape
    with reading_.reading_of(stack, work.findings, work.monitor) as reading:
        values = min(reading_.TILE_VALUES, max(_SMALL_VALUES, n * height * width // workers))
        tile = aligned_shape((height, width), reading.block, max(1, values // n))
        tiling = Tiling((height, width), tile, wraps=stack.grid.x.wraps)
        with work.backend.one_blas_thread() if len(tiling.windows) > 1 < workers else nullcontext():
            yield lambda job: _sweep(job, work, reading, tiling, workers)


def _sweep(
    job: TileJob, work: Work, reading: reading_.Reading, tiling: Tiling, workers: int
) -> Iterator[TileResult]:
    stop = threading.Event()

    def check() -> None:
        if stop.is_set():
            raise Cancelled

    def tile(window: Window) -> tuple[TileResult, Rims]:
        check()
        values = None if work.skips(window) else reading.read(window, work.findings, check)
        return run_tile(
            job,
            values,
            window,
            None if work.keep is None else work.keep[window],
            work.plan.paired,
            check,
        )

    def result_of(future: Future[Any]) -> Any:
        work.monitor.check()
        while not wait([future], timeout=0.1).done:
            work.monitor.check()
        return future.result()

    with ThreadPoolExecutor(workers) as pool:
        try:
            ahead = 2 * workers
            tiles = deque(pool.submit(tile, window) for window in tiling.windows[:ahead])
            seams: deque[Future[TileResult]] = deque()
            rims: dict[int, Rims] = {}
            for number in range(len(tiling.windows)):
                result, rims[number] = result_of(tiles.popleft())
                yield result
                tiles.extend(
                    pool.submit(tile, window) for window in tiling.windows[number + ahead :][:1]
                )
                for seam in tiling.seams_after(number) if job.needs_seams else ():
                    beside, keep = (
                        [rims[one] for one in seam.tiles],
                        work.keep_at(seam.rows, seam.cols),
                    )
                    seams.append(pool.submit(run_seam, job, seam, beside, keep, check))
                rims.pop(number - 2 * tiling.across, None)
                while seams and seams[0].done():
                    yield seams.popleft().result()
                work.monitor.progress("Computing", (number + 1) / len(tiling.windows))
            while seams:
                yield result_of(seams.popleft())
        finally:
            stop.set()
