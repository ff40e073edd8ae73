"""The two simulations of the paper's section 4."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from ..base.arrays import Array
from ..job.settings import Settings
from ..present.palette import LINES
from ..stats.contour import find_crossings, find_segments
from ..stats.critical.bootstrap import draw_multipliers, upper_quantile
from ..stats.critical.gaussian import gaussian_maxima
from ..stats.critical.gkf import contour_length, exceedance
from ..stats.design import make_design
from ..stats.fit import Fit, Fitter
from .fields import THRESHOLD, noise, signal

# Sommerfeld, Sain and Schwartzman's coverage in percent, by (noise, n): true contour, plug-in.
TABLE_1 = {
    (1, 60): (86.20, 86.16), (1, 120): (88.62, 88.74), (1, 240): (88.94, 88.90),
    (2, 60): (87.22, 88.74), (2, 120): (89.22, 89.26), (2, 240): (89.76, 89.70),
    (3, 60): (86.44, 86.62), (3, 120): (88.60, 88.78), (3, 240): (89.76, 89.94),
}  # fmt: skip


@dataclass(frozen=True)
class Row:
    noise: int
    n: int
    true_contour: float
    plug_in: float


def covers(statistic: Array, a: float, excess: Array, *, at_cells: bool = False) -> bool:
    """Inclusion at every cell, and |T| <= a along the true contour. `excess` is truth - c."""
    excess = np.where(np.isnan(statistic), np.nan, excess)
    if np.any((statistic >= a) & (excess < 0)) or np.any((statistic < -a) & (excess >= 0)):
        return False
    return at_cells or bool(np.all(np.abs(find_crossings(excess).carry(statistic.ravel())) <= a))


def mean_fitter(n: int) -> Fitter:
    return Fitter(make_design(np.ones((n, 1)), np.ones(1)))


def table_row(
    kind: int, n: int, trials: int, settings: Settings, progress: Callable[[float], None]
) -> Row:
    """Algorithm 1 to the letter, which divides RSS by n."""
    generator = np.random.default_rng([settings.seed, kind, n])
    excess, fitter = signal() - THRESHOLD, mean_fitter(n)
    true_contour = find_crossings(excess)
    covered = np.zeros(2)
    for trial in range(trials):
        fit = fitter(noise(kind, n, generator).reshape(n, -1))
        estimated = excess + fit.estimate.reshape(excess.shape)
        t = estimated / fit.stderr.reshape(excess.shape) * np.sqrt(n / (n - 1))
        multipliers = draw_multipliers(
            n, settings.n_boot, int(generator.integers(2**31)), normal=True
        )
        for column, contour in enumerate((true_contour, find_crossings(estimated))):
            a = upper_quantile(
                gaussian_maxima(contour.carry(fit.residuals), multipliers), settings.confidence
            )
            covered[column] += covers(t, a, excess)
        progress((trial + 1) / trials)
    return Row(kind, n, *(covered / trials).tolist())


def true_suprema(count: int, generator: np.random.Generator) -> Array:
    """Draws of the supremum of standardised Noise 1 over the true contour."""
    cells, contour = find_crossings(signal() - THRESHOLD).compact()
    draws = np.vstack(
        [noise(1, 500, generator).reshape(500, -1)[:, cells] for _ in range(-(-count // 500))]
    )
    return np.abs(contour.carry(draws / draws.std(axis=0))).max(axis=1)


def approximations(fit: Fit, levels: Array, settings: Settings) -> tuple[Array, Array]:
    """The bootstrap's and the kinematic formula's distribution functions, from one sample."""
    excess = signal() - THRESHOLD
    contour, (starts, ends) = find_crossings(excess), find_segments(excess)
    multipliers = draw_multipliers(len(fit.residuals), settings.n_boot, settings.seed, normal=True)
    maxima = gaussian_maxima(contour.carry(fit.residuals), multipliers)
    length = contour_length(starts.carry(fit.residuals), ends.carry(fit.residuals))
    kinematic = [1 - exceedance(a, len(contour) - len(starts), length) for a in levels]
    return np.mean(maxima[:, None] <= levels, axis=0), np.array(kinematic)


def supremum_figure(settings: Settings) -> Figure:
    generator = np.random.default_rng(settings.seed)
    levels = np.linspace(0.5, 4.5, 161)
    truth = np.mean(true_suprema(10_000, generator)[:, None] <= levels, axis=0)
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    axes = figure.subplots(1, 3, sharey=True)
    for n, ax in zip((10, 30, 60), axes):
        bootstrap, kinematic = approximations(
            mean_fitter(n)(noise(1, n, generator).reshape(n, -1)), levels, settings
        )
        ax.plot(levels, truth, color="black", label="True distribution")
        ax.plot(
            levels, bootstrap, color=LINES["inner"], linestyle="--", label="Multiplier bootstrap"
        )
        ax.plot(levels, kinematic, color=LINES["outer"], linestyle=":", label="Kinematic formula")
        ax.set(title=f"n = {n}", xlabel="a", ylim=(0, 1.02))
    axes[0].set_ylabel("P(supremum on the contour ≤ a)")
    axes[-1].legend(loc="lower right", frameon=False, fontsize="small")
    return figure
