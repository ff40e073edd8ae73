"""Using this machine's cores. NumPy, GDAL and PROJ all let go of the interpreter."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from queue import SimpleQueue
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_WORKERS = 8  # each holds a tile
_thread = threading.local()
# They are used again, since GDAL keeps its connections by thread.
_idle_helpers: list[SimpleQueue[Any]] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle_helpers.clear)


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


def abandonable(work: Callable[[], Outcome]) -> Outcome:
    """For a call that may stall where no signal reaches it, such as a read from the network.

    It runs on a thread that nothing waits for after Ctrl-C, or once `stopping_on`'s check raises.
    """
    if getattr(_thread, "is_helper", False):
        return work()
    try:
        jobs = _idle_helpers.pop()
    except IndexError:
        jobs = SimpleQueue()
        threading.Thread(target=_help, args=(jobs,), name="cope-geo reader", daemon=True).start()
    future: Future[Outcome] = Future()
    jobs.put((work, future))
    return result_of(future, getattr(_thread, "check", None) or (lambda: None))


@contextmanager
def stopping_on(check: Callable[[], None]) -> Iterator[None]:
    """On this thread, `abandonable` calls `check` while it waits."""
    earlier, _thread.check = getattr(_thread, "check", None), check
    try:
        yield
    finally:
        _thread.check = earlier


def _help(jobs: SimpleQueue[Any]) -> None:
    _thread.is_helper = True
    while True:
        work, future = jobs.get()
        try:
            outcome, settle = work(), future.set_result
        except BaseException as error:
            outcome, settle = error, future.set_exception
        _idle_helpers.append(jobs)
        settle(outcome)
        del work, future, outcome, settle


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
    first = list(islice(waiting, ahead + 1))
    if len(first) < 2:
        yield from map(function, first)
        return
    with ThreadPoolExecutor(ahead) as pool:
        running = deque(pool.submit(function, item) for item in first)
        while running:
            outcome = running.popleft().result()
            running.extend(pool.submit(function, item) for item in islice(waiting, 1))
            yield outcome
