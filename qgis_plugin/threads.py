"""Keep PROJ off Qt's pooled threads.

From version 3.7, pyproj frees its PROJ context when Python forgets a thread, but keeps the pointer.
Python forgets a Qt thread after every call, so the next run on that thread would crash QGIS
(pyproj's issue 1509).

QGIS caches each CRS, but its PROJ object belongs to the thread that first built it. A pooled thread
ends after 30 idle seconds, and that CRS is then dead for all of QGIS.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache
from queue import SimpleQueue
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")


def is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def on_python_thread(work: Callable[[], Outcome]) -> Outcome:
    """The main thread serves as it is: the window hears of progress and cancels only from there."""
    if is_main_thread():
        return work()
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def on_lasting_thread(work: Callable[[], Outcome]) -> Outcome:
    """On a thread that lives as long as QGIS. The main one may be waiting for us."""
    if is_main_thread():
        return work()
    outcome: Future[Outcome] = Future()
    _jobs().put((work, outcome))
    return outcome.result()


@lru_cache(maxsize=1)
def _jobs() -> SimpleQueue[Any]:
    """An executor would end its thread when the plugin is unloaded."""
    jobs: SimpleQueue[Any] = SimpleQueue()

    def serve() -> None:
        while True:
            work, outcome = jobs.get()
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)

    threading.Thread(target=serve, name="cope-geo CRSs", daemon=True).start()
    return jobs
