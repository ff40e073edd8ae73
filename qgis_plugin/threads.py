"""Keep pyproj off Qt's pooled threads.

From version 3.7, pyproj frees its PROJ context when Python forgets a thread, but keeps the pointer.
Python forgets a Qt thread after every call, so the next run on that thread would crash QGIS
(pyproj's issue 1509).
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Outcome = TypeVar("Outcome")


def on_python_thread(work: Callable[[], Outcome]) -> Outcome:
    """The main thread serves as it is: the window hears of progress and cancels only from there."""
    if threading.current_thread() is threading.main_thread():
        return work()
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()
