"""The first pass: fit every cell, and pool what the residuals say of the noise."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from ..base.arrays import Array, Window, count_true, windows
from .design import NO_BASELINE, Design
from .fit import Fit, Fitter
from .lattice import Lattice
from .loads import Loads
from .passes import Block, Maps, Pass, Sweep
from .products import product

_FIT_VALUES = 2**19  # fitted at once: they stay in cache
_WIDEST = 512  # cells, beyond which the sums on the lattice grow costly


class NoUsableCell(Exception):
    """No cell has enough layers to be fitted. Its argument is the maps."""


@dataclass(frozen=True)
class Cells:
    """Some cells as the survey meets them. `present` is None if no value is missing."""

    design: Design
    values: Array
    present: Array | None
    fit: Fit

    @cached_property
    def count(self) -> Array:
        """The layers that each has."""
        if self.present is None:
            return np.array(len(self.values), np.float32)
        return np.maximum(count_true(self.present), 1).astype(np.float32)

    @cached_property
    def least(self) -> Array:
        return np.fmin.reduce(self.values, axis=0)

    @property
    def sparse(self) -> Array:
        """Which are 0 at times, and never negative."""
        return self.least == 0


# Named (k, cells) terms to sum on the lattice, or one value a cell for a map that is 0 elsewhere.
Terms = Callable[[Cells], Iterable[tuple[str, Array]]]


@dataclass(frozen=True)
class Fitting:
    """How a cell is fitted. `rho` holds AR(1) coefficients to whiten by, on the lattice.

    With `has_one_scale`, T* is put on the design's degrees of freedom. `ranks` is the place of
    each layer among the multipliers, if not its own.
    """

    fitter: Fitter
    lattice: Lattice
    rho: Array | None = None
    has_one_scale: bool = False
    ranks: Array | None = None

    def arranged(self, multipliers: Array) -> Array:
        return multipliers if self.ranks is None else multipliers.take(self.ranks, axis=1)

    def on(self, block: Block) -> Callable[[Array], Fit]:
        """Fits cells of the block, which are given by their flat indices."""
        rho = self.rho_on(block)

        def fit(cells: Array) -> Fit:
            block.check()
            return self.fitter(block.values.take(cells), None if rho is None else rho.flat[cells])

        return fit

    def loads(self, fit: Fit) -> Loads:
        return Loads(fit, restore_leverage=self.rho is not None)

    def whitening_cost(self) -> Array | float:
        """The factor by which the AR(1) coefficients raise each cell's standard error."""
        if self.rho is None:
            return 1.0
        return self.lattice.everywhere(np.sqrt((1 + self.rho) / (1 - self.rho)))

    def rho_on(self, block: Block) -> Array | None:
        return None if self.rho is None else self.lattice.at(self.rho, block.rows, block.cols)


@dataclass
class Survey:
    """`maps` holds estimate, stderr, varies, usable and check; `sums` each term on the lattice.

    `partial` and `dropped` count the cells that lack layers: those fitted, and those not.
    `power` is each layer's sum of squared unit residuals.
    """

    maps: dict[str, Array]
    sums: dict[str, Array] = field(default_factory=dict)
    partial: int = 0
    dropped: int = 0
    power: Array | float = 0.0

    def add_counts(self, part: Survey) -> None:
        self.partial += part.partial
        self.dropped += part.dropped
        self.power = self.power + part.power


def survey(
    sweep: Sweep,
    fitting: Fitting,
    terms: Sequence[Terms],
    keep: Array | None,
    needed: Callable[[Maps], Array],
) -> Survey:
    """`keep` marks the cells to analyse; `needed` those of a tile that later passes may refit."""
    lattice = fitting.lattice
    total = Survey({name: np.full(lattice.cells, np.nan) for name in ("estimate", "stderr")})
    work = partial(_survey_tile, fitting, terms, needed)
    for rows, cols, tile in sweep(Pass(work, {} if keep is None else {"keep": keep})):
        for name, part in tile.maps.items():
            if name not in total.maps:
                total.maps[name] = np.zeros(lattice.cells, part.dtype)
            total.maps[name][rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1] = part
        for name, sums in tile.sums.items():
            if name not in total.sums:
                total.sums[name] = np.zeros((len(sums), *lattice.shape))
            down, across = lattice.bins(rows, cols)
            total.sums[name][:, down[:, None], across] += sums
        total.add_counts(tile)
    if np.isnan(total.maps["estimate"]).all():
        raise NoUsableCell(total.maps)
    return total


def _survey_tile(
    fitting: Fitting, terms: Sequence[Terms], needed: Callable[[Maps], Array], block: Block
) -> tuple[Array, Array, Survey]:
    n, height, width = fitting.fitter.design.n, len(block.rows), len(block.cols)
    tile = Survey({name: np.full((height, width), np.nan) for name in ("estimate", "stderr")})
    cells = max(256, _FIT_VALUES // n)
    across = min(width, max(_WIDEST, cells // height), cells)
    parts = windows((height, width), (max(1, cells // across), across))
    work = partial(_survey_part, fitting, terms, block, block.values.whole(), fitting.rho_on(block))
    # A tile keeps only the bins that it touches, so that its result stays small.
    own = fitting.lattice.bins(block.rows, block.cols)
    for part, (wanted, found) in zip(parts, block.spread(work, parts)):
        for name, values in found.maps.items():
            if name not in tile.maps:
                tile.maps[name] = np.zeros((height, width), values.dtype)
            tile.maps[name][part][wanted] = values
        inner = fitting.lattice.bins(block.rows[part[0]], block.cols[part[1]])
        bins = np.ix_(*map(np.searchsorted, own, inner))
        for name, sums in found.sums.items():
            if name not in tile.sums:
                tile.sums[name] = np.zeros((len(sums), *map(len, own)))
            tile.sums[name][:, bins[0], bins[1]] += sums
        tile.add_counts(found)
    block.values.keep(needed(tile.maps))
    return block.rows, block.cols, tile


def _survey_part(
    fitting: Fitting,
    terms: Sequence[Terms],
    block: Block,
    layers: Array,
    rho: Array | None,
    part: Window,
) -> tuple[Array, Survey]:
    """Which cells of a part of the block were fitted, and a survey whose maps list only those."""
    block.check()
    design, keep, n = fitting.fitter.design, block.maps.get("keep"), fitting.fitter.design.n
    if keep is not None and not keep[part].any():
        return keep[part], Survey({})
    values = layers[(slice(None), *part)]
    missing = np.isnan(values[:n])
    absent = count_true(missing) if missing.any() else missing[0]
    lacks = values[-1] == 1 if NO_BASELINE in design.extras[-1:] else np.zeros_like(missing[0])
    wanted = ((absent < n) | lacks) & (True if keep is None else keep[part])
    if not wanted.any():
        return wanted, Survey({})
    values = values.reshape(len(values), -1)
    values = values if wanted.all() else values.compress(wanted.ravel(), axis=1)
    fit = fitting.fitter(values, None if rho is None else rho[part][wanted])
    gaps, unfitted = absent[wanted] > 0, np.isnan(fit.estimate)
    met = Cells(design, values[:n], ~np.isnan(values[:n]) if gaps.any() else None, fit)
    named = [*_maps_of(met, values).items(), *(pair for term in terms for pair in term(met))]
    maps, sums = ({name: one for name, one in named if one.ndim == ndim} for ndim in (1, 2))
    if lacks.any():  # their layers are there, though they give no estimate
        maps["usable"] = np.where((lacks & (absent == n))[wanted], n, maps["usable"])
    if sums:
        fields = _on_window(np.concatenate(list(sums.values())), wanted)
        summed = fitting.lattice.sums(fields, block.rows[part[0]], block.cols[part[1]])
        sums = dict(zip(sums, np.split(summed, np.cumsum([len(one) for one in sums.values()]))))
    # Layers in time keep their order, so only the others need their power.
    power = 0.0 if design.is_dated else np.square(fit.residuals).sum(axis=1, dtype=float)
    counts = int(np.sum(gaps & ~unfitted)), int(np.sum(unfitted & ~lacks[wanted]))
    return wanted, Survey(maps, sums, *counts, power)


def checksum(fit: Fit) -> Array:
    """One number a cell, which tells whether its residuals are still the same."""
    weights = np.random.default_rng(0).standard_normal((1, len(fit.residuals)), np.float32)
    return product(weights, fit.residuals)[0]


def _maps_of(cells: Cells, values: Array) -> dict[str, Array]:
    design, fit = cells.design, cells.fit
    maps = {
        "estimate": fit.estimate,
        "stderr": fit.stderr,
        "varies": fit.stderr > 0,
        "check": checksum(fit),
        "usable": np.broadcast_to(cells.count, fit.dof.shape),
        **dict(zip(design.extras, values[len(values) - len(design.extras) :])),
    }
    shared = maps.pop("shared variance", None)
    if shared is not None and design.level_effect and design.has_weights:
        maps["stderr"] = np.sqrt(fit.stderr**2 + design.level_effect**2 * shared)
    if "estimate" in design.extras:
        for name in ("estimate", "stderr"):
            maps[name] = np.where(np.isnan(fit.estimate), np.nan, maps[name])
        maps["varies"] = maps["varies"] & ~np.isnan(maps["estimate"])
    return maps


def _on_window(terms: Array, wanted: Array) -> Array:
    """(k, cells) terms as (k, rows, cols), with zeros at the cells that were left out."""
    if wanted.all():
        return terms.reshape(-1, *wanted.shape)
    padded = np.concatenate([np.zeros((len(terms), 1), np.float32), terms], axis=1)
    return padded.take(np.cumsum(wanted).reshape(wanted.shape) * wanted, axis=1)
