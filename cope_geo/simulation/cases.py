"""The situations in which we measure coverage."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special, stats

from ..base.arrays import Array
from ..stats.design import Design, make_design
from .coverage import Case
from .fields import SIZE, THRESHOLD, noise, signal, unit_noise

Draw = Callable[[int, np.random.Generator], Array]

_REACH = 6.3  # the paper's bandwidth of 1, in cells


def cases() -> dict[str, Case]:
    """The cases by key. The last four use another signal, grid and roughness than the paper's."""
    toy = signal()
    plateau = np.where(toy < THRESHOLD, np.minimum(toy * 4, THRESHOLD - 0.02), toy)
    flat = np.full_like(toy, THRESHOLD - 0.02)
    west_to_east = np.linspace(0, 0.6, SIZE)
    rows, cols = np.mgrid[:30, :90]
    waves = THRESHOLD + np.sin(cols / 9) * np.cos(rows / 7)

    def rough(n: int, generator: np.random.Generator) -> Array:
        return unit_noise((n, *waves.shape), 1.5, generator)

    return {
        "n10": _mean("Noise 1, n = 10", toy, 10, _noise1),
        "n20": _mean("Noise 1, n = 20", toy, 20, _noise1),
        "n60": _mean("Noise 1, n = 60", toy, 60, _noise1),
        "quiet10": _mean("A tenth of Noise 1, n = 10", toy, 10, lambda n, g: _noise1(n, g) / 10),
        "quiet60": _mean("A tenth of Noise 1, n = 60", toy, 60, lambda n, g: _noise1(n, g) / 10),
        "noise3": _mean("Noise 3, n = 20", toy, 20, lambda n, g: noise(3, n, g)),
        "plateau": _mean("A wide plateau just under c, n = 30", plateau, 30, _noise1),
        "flat": _mean("The whole field just under c, n = 30", flat, 30, _noise1),
        "groups": _groups("Groups of 40 and 15, the smaller twice as noisy", toy),
        "trend": _trend("Trend, n = 40, independent years", toy, 40, _noise1),
        "clouds": _mean("20% missing in patches, n = 40", toy, 40, _clouded(_noise1)),
        "heavy": _mean(
            "Heavy tails (t with 3 degrees of freedom), n = 30", toy, 30, _heavy(_smooth)
        ),
        "ar1": _trend("Trend, n = 40, AR(1) of 0.4", toy, 40, _ar1(_noise1, 0.4)),
        "ar1-map": _mean(
            "Mean, n = 60, AR(1) from 0 to 0.6 across the map",
            toy,
            60,
            _ar1(_noise1, west_to_east),
            dated=True,
        ),
        "gamma": _mean("Gamma noise of shape 4, n = 30", toy, 30, _gamma(_smooth, 4)),
        "rough": _mean("Waves in rough noise, n = 15", waves, 15, rough),
        "rough-ar1": _trend(
            "Waves in rough noise, trend, n = 25, AR(1) of 0.25", waves, 25, _ar1(rough, 0.25)
        ),
        "rough-gamma": _mean(
            "Waves in rough gamma noise of shape 2, n = 50", waves, 50, _gamma(rough, 2)
        ),
        "rough-clouds": _trend(
            "Waves in rough noise, trend, n = 50, AR(1) of 0.5, 20% missing",
            waves,
            50,
            _clouded(_ar1(rough, 0.5)),
        ),
    }


def like_data(name: str, values: Array, design: Design, threshold: float) -> Case:
    """A case whose truth is the fit to real layers, and whose noise has their covariance."""
    flat = values.reshape(design.n, -1).astype(np.float64)
    coefficients = np.linalg.pinv(design.columns.T) @ flat
    fitted = design.columns.T @ coefficients
    spread = (flat - fitted) / np.sqrt(design.dof)

    def draw(generator: np.random.Generator) -> Array:
        mixed = generator.standard_normal((design.n, design.n)) @ spread
        return (fitted + mixed).reshape(values.shape)

    return Case(
        name, coefficients[-1].reshape(values.shape[1:]), threshold, design, draw, dated=True
    )


def _mean(name: str, truth: Array, n: int, errors: Draw, *, dated: bool = False) -> Case:
    design = make_design(np.ones((n, 1)), np.ones(1), follows=np.arange(n) > 0)
    return Case(name, truth, THRESHOLD, design, lambda g: truth + errors(n, g), dated)


def _trend(name: str, truth: Array, n: int, errors: Draw) -> Case:
    time = (np.arange(n) - (n - 1) / 2) / np.arange(n).std()
    matrix = np.column_stack([time, np.ones(n)])
    design = make_design(matrix, np.array([1.0, 0.0]), follows=np.arange(n) > 0)
    return Case(
        name, truth, THRESHOLD, design, lambda g: time[:, None, None] * truth + errors(n, g), True
    )


def _groups(name: str, truth: Array) -> Case:
    after = (np.arange(55) >= 40).astype(float)
    design = make_design(np.column_stack([after, np.ones(55)]), np.array([1.0, 0.0]))
    column = after[:, None, None]
    return Case(
        name, truth, THRESHOLD, design, lambda g: column * truth + (1 + column) * _noise1(55, g)
    )


def _noise1(n: int, generator: np.random.Generator) -> Array:
    return noise(1, n, generator)


def _smooth(n: int, generator: np.random.Generator) -> Array:
    return unit_noise((n, SIZE, SIZE), _REACH, generator)


def _ar1(innovations: Draw, rho: float | Array) -> Draw:
    def draw(n: int, generator: np.random.Generator) -> Array:
        series = innovations(n, generator)
        for j in range(1, n):
            series[j] = rho * series[j - 1] + np.sqrt(1 - rho**2) * series[j]
        return series

    return draw


def _clouded(errors: Draw) -> Draw:
    def draw(n: int, generator: np.random.Generator) -> Array:
        values = errors(n, generator)
        values[unit_noise(values.shape, _REACH, generator) > special.ndtri(0.8)] = np.nan
        return values

    return draw


def _with_margin(normal: Draw, quantiles: Callable[[Array], Array]) -> Draw:
    """Give standard normal fields another distribution at each cell, keeping their smoothness."""
    z = np.linspace(-7, 7, 2801)
    table = quantiles(special.ndtr(z))
    return lambda n, generator: np.interp(normal(n, generator), z, table)


def _gamma(normal: Draw, shape: float) -> Draw:
    return _with_margin(normal, lambda p: (stats.gamma.ppf(p, shape) - shape) / np.sqrt(shape))


def _heavy(normal: Draw) -> Draw:
    return _with_margin(normal, lambda p: stats.t.ppf(p, 3))
