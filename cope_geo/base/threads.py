"""Using this machine's cores. NumPy, GDAL, PROJ and contourpy all let go of the interpreter."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_WORKERS = 8  # each holds a tile


def available_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_WORKERS)


def meanwhile(work: Callable[[], Outcome]) -> Callable[[], Outcome]:
    """Start it on a thread. Gives what waits for its outcome."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future.result


def result_of(future: Future[Outcome], check: Callable[[], None]) -> Outcome:
    """Wait for it. `check` raises to stop."""
    check()
    while not wait([future], timeout=0.1).done:
        check()
    return future.result()


def shared(function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """`map` for short work. The caller takes part, so it never waits for a thread to start."""
    waiting, outcomes = deque(enumerate(items)), {}

    def serve() -> None:
        try:
            while True:
                try:
                    number, item = waiting.popleft()
                except IndexError:
                    return
                outcomes[number] = function(item)
        finally:
            waiting.clear()

    helpers = [meanwhile(serve) for _ in range(min(available_workers(), len(waiting)) - 1)]
    try:
        serve()
    finally:
        for finish in helpers:
            finish()
    return [outcomes[number] for number in sorted(outcomes)]


def in_order(function: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """`map` on threads, never far ahead of the caller."""
    ahead, waiting = available_workers(), iter(items)
    with ThreadPoolExecutor(ahead) as pool:
        running = deque(pool.submit(function, item) for item in islice(waiting, ahead + 1))
        while running:
            outcome = running.popleft().result()
            running.extend(pool.submit(function, item) for item in islice(waiting, 1))
            yield outcome
