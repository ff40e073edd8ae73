"""Array types and small index helpers that every layer shares."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    Array = np.ndarray[Any, np.dtype[Any]]
else:
    Array = np.ndarray

Window = tuple[slice, slice]


def count_true(marked: Array) -> Array:
    """Along the first axis. Bytes add up much faster than NumPy's default integers."""
    parts = (marked[some].view(np.uint8) for some in spans(len(marked), 255))
    start = np.zeros(marked.shape[1:], np.int32)
    return sum((part.sum(axis=0, dtype=np.uint8) for part in parts), start)


def ranges(starts: Array, counts: Array) -> Array:
    """`arange(start, start + count)` for each pair, joined."""
    before = np.cumsum(counts) - counts
    return np.arange(int(counts.sum())) + np.repeat(starts - before, counts)


def offsets_of(counts: Any) -> Array:
    """Where each of some runs starts, followed by the total."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)]).astype(np.int64)


def spans(size: int, step: int) -> list[slice]:
    """Cut `range(size)` into slices of `step`."""
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


def windows(shape: tuple[int, ...], step: tuple[int, int]) -> list[Window]:
    """Cut a map into windows, row by row."""
    return [(rows, cols) for rows in spans(shape[0], step[0]) for cols in spans(shape[1], step[1])]


def shape_of(window: Window) -> tuple[int, int]:
    return window[0].stop - window[0].start, window[1].stop - window[1].start
