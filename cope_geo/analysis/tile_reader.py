"""Get the layers of a tile, whatever the layout of the files.

Tiles are read straight from files whose blocks are small. Other layouts would be decoded again for
every tile, so they are read once in their own order, into memory or a scratch file.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base.arrays import Array, Window, shape_of, windows
from ..base.monitor import Monitor
from ..stack.layers import BATCH_VALUES, read_layers, steps_read, stream_layers
from ..stack.stack import LayerStack
from ..stack.values.findings import Findings
from .scratch import StagedLayers
from .tiling import aligned_shape

TILE_VALUES = 2**22
IN_MEMORY_VALUES = 2**25
_LARGEST_TILE_VALUES = 5 * 2**22
_LEAST_READ_CELLS = 2**15  # from one file of many: with fewer, opening it costs more than reading
_LEAST_SKIPPED = 16  # rows or columns between two parts of a mask that are worth a further read


@dataclass(frozen=True)
class TileReader:
    """`read(window, findings, check)` gives (layers, rows, cols). Tiles are best whole `block`s."""

    read: Callable[[Window, Findings, Callable[[], None]], Array]
    block: tuple[int, int]
    is_slow: bool = False


def file_block(stack: LayerStack) -> tuple[int, int]:
    used = {step.source for step in steps_read(stack.sources, stack.layers)}
    chunks = [stack.sources[source].chunks for source in used]
    return max(chunk[1] for chunk in chunks), max(chunk[2] for chunk in chunks)


def within_mask(stack: LayerStack, keep: Array | None) -> LayerStack:
    """The same grid, with no data in the rows and columns that the mask does not need."""
    if keep is None:
        return stack
    rows, cols = _needed(keep, stack)
    sources = tuple(
        replace(one, rows=np.where(rows, one.rows, -1), cols=np.where(cols, one.cols, -1))
        for one in stack.sources
    )
    return replace(stack, sources=sources)


def _needed(keep: Array, stack: LayerStack) -> list[Array]:
    """Whether each row, and each column, is read. Short gaps are read through."""
    lines = [np.asarray(keep.any(axis=axis)) for axis in (1, 0)]
    for line, block in zip(lines, file_block(stack)):
        held = np.flatnonzero(line)
        jumps = np.diff(held)
        # A block as wide as the map is not worth reading through.
        short = max(_LEAST_SKIPPED, min(block, len(line) // 2))
        for at in np.flatnonzero((jumps > 1) & (jumps <= short)):
            line[held[at] : held[at + 1]] = True
    return lines


@contextmanager
def reading_of(
    stack: LayerStack, findings: Findings, monitor: Monitor, keep: Array | None = None
) -> Iterator[TileReader]:
    """With a mask, only the rows and columns that it needs are read, held or staged."""
    lines = [] if keep is None else _needed(keep, stack)
    if all(line.all() for line in lines):
        with _reading_all(stack, findings, monitor) as reading:
            yield reading
        return
    rows, cols = map(np.flatnonzero, lines)
    with _reading_all(narrowed(stack, rows, cols), findings, monitor) as packed:
        yield unpacked(packed, rows, cols)


def narrowed(stack: LayerStack, rows: Array, cols: Array) -> LayerStack:
    """Its sources read only these rows and columns, packed together."""
    sources = tuple(one.narrowed(one.rows[rows], one.cols[cols]) for one in stack.sources)
    return replace(stack, sources=sources)


def unpacked(packed: TileReader, rows: Array, cols: Array) -> TileReader:
    """A reader of the whole grid, from one of these rows and columns of it."""

    def read(window: Window, findings: Findings, check: Callable[[], None]) -> Array:
        down, across = (
            slice(*np.searchsorted(held, [span.start, span.stop]).tolist())
            for held, span in zip((rows, cols), window)
        )
        part = packed.read((down, across), findings, check)
        if part.shape[1:] == shape_of(window):
            return part
        values = np.full((len(part), *shape_of(window)), np.nan, part.dtype)
        values[:, rows[down, None] - window[0].start, cols[across] - window[1].start] = part
        return values

    return replace(packed, read=read)


def _shape(stack: LayerStack) -> tuple[int, int]:
    """Of what the sources read, which a mask may have made smaller than the grid."""
    return len(stack.sources[0].rows), len(stack.sources[0].cols)


@contextmanager
def _reading_all(stack: LayerStack, findings: Findings, monitor: Monitor) -> Iterator[TileReader]:
    n, (height, width) = len(stack.layers), _shape(stack)
    block = file_block(stack)
    if n * height * width <= IN_MEMORY_VALUES and len(staging_windows(stack)) == 1:
        whole = read_layers(
            stack.sources,
            stack.layers,
            (slice(0, height), slice(0, width)),
            findings,
            monitor.check,
        )
        yield TileReader(lambda window, *_: whole[:, window[0], window[1]], (1, 1))
        return
    # On shifted extents, several tiles would decode each block of a file.
    is_shifted = (
        len({(s.corners[0] % block[0], s.corners[2] % block[1]) for s in stack.sources}) > 1
    )
    many_files = len(stack.sources) > 8 and (is_shifted or TILE_VALUES // n < _LEAST_READ_CELLS)
    if n * block[0] * block[1] <= _LARGEST_TILE_VALUES and not many_files and not stack.season:
        read = partial(read_layers, stack.sources, stack.layers)
        in_memory = all(not one.on_disk and one.chunks == (1, 1, 1) for one in stack.sources)
        yield TileReader(read, block, is_slow=not in_memory)
        return
    with closing(StagedLayers(n, (height, width))) as scratch:
        stage(stack, scratch, findings, monitor)
        yield TileReader(lambda window, *_: scratch.read(window), (1, width))


def stage(
    stack: LayerStack, scratch: StagedLayers, findings: Findings, monitor: Monitor, share: float = 1
) -> None:
    """Read all layers once, in the files' own order. That is this `share` of the reading."""
    n, parts = len(stack.layers), staging_windows(stack)
    for number, window in enumerate(parts):
        for first, values in stream_layers(
            stack.sources, stack.layers, window, findings, monitor.check
        ):
            for position, layer in enumerate(values, start=first):
                scratch.write(position, window, layer)
            monitor.progress("Reading", share * (number + (first + len(values)) / n) / len(parts))


def staging_windows(stack: LayerStack) -> list[Window]:
    """Windows as large as one batch allows, in whole blocks of the files."""
    block = file_block(stack)
    shape = _shape(stack)
    cells = BATCH_VALUES // max(source.chunks[0] for source in stack.sources)
    held = max(len(one.steps) if one.aggregate == "median" else 1 for one in stack.layers)
    cells = max(min(cells, BATCH_VALUES // held), 1)
    band = math.ceil(shape[1] / block[1]) * block[1]
    return windows(
        shape,
        aligned_shape(shape, (block[0], band if block[0] * band <= cells else block[1]), cells),
    )
