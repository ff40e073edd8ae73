"""Few layers on a large map, where a cell's own variance is poor."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cope_geo.base.arrays import Array
from cope_geo.simulation.fields import unit_noise
from cope_geo.stats.design import make_design

from .maps import mean
from .trials import Case

SHAPE = (120, 150)
_Y, _X = np.meshgrid(*(np.linspace(0, 1, size) for size in SHAPE), indexing="ij")
_WAVES = np.sin(6 * _X + 1) * np.cos(5 * _Y) + 0.15
_TRUTH = np.where(np.abs(_WAVES) < 0.15, 0, _WAVES)

Noise = Callable[[tuple[int, ...], np.random.Generator], Array]


def _white(shape: tuple[int, ...], generator: np.random.Generator) -> Array:
    return generator.standard_normal(shape)


def _patchy(noise: Noise) -> Callable[[int, np.random.Generator], Array]:
    """Its spread is exp(0.3 z), in patches of 5 x 5 cells."""

    def draw(n: int, generator: np.random.Generator) -> Array:
        patches = np.exp(0.3 * generator.standard_normal([size // 5 for size in SHAPE]))
        return np.kron(patches, np.ones((5, 5))) * noise((n, *SHAPE), generator)

    return draw


def cases() -> dict[str, Case]:
    def rough(name: str, noise: Noise = _white, n: int = 6, size: float = 6) -> Case:
        return replace(mean(name, size * _TRUTH, n, _patchy(noise), dated=False), at_cells=True)

    def burn(name: str, after: float) -> Case:
        late = np.array([0.0, 0, 0, 0, 1, 1])
        design = make_design(np.column_stack([late, np.ones(6)]), np.array([1.0, 0.0]))
        late, truth = late[:, None, None], 12 * after * _TRUTH

        def draw(generator: np.random.Generator) -> Array:
            return late * truth + after**late * _patchy(_white)(6, generator)

        return Case(name, truth, 0.0, design, draw, dated=False, at_cells=True)

    return {
        "six": rough("Six layers"),
        "ten": rough("Ten layers", n=10, size=4),
        "six-coherent": rough(
            "Six, smooth over 3 cells", lambda s, g: unit_noise(s, 3 * 2**0.5, g)
        ),
        "six-shared": rough(
            "Six, with an offset that each whole layer shares",
            lambda s, g: 0.8 * _white(s, g) + 0.6 * _white((s[0], 1, 1), g),
        ),
        "six-heavy": rough("Six, heavy tails (t with 3)", lambda s, g: g.standard_t(3, s) / 3**0.5),
        "six-skewed": rough(
            "Six, lognormal", lambda s, g: (g.lognormal(0, 0.8, s) - np.exp(0.32)) / 1.3
        ),
        "six-islands": rough(
            "Six, 2% of the cells five times as noisy",
            lambda s, g: _white(s, g) * np.where(g.random(s[1:]) < 0.02, 5, 1),
        ),
        "six-clouds": rough(
            "Six, a tenth missing", lambda s, g: np.where(g.random(s) < 0.1, np.nan, _white(s, g))
        ),
        "burn": burn("Four before and two after", 1),
        "burn-unequal": burn("The same, twice as noisy after", 2),
    }
