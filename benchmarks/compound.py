"""Coverage of "all of" and "any of" at the defaults, with shared noise: compound.py [TRIALS]"""

from __future__ import annotations

import sys
import warnings

import numpy as np
from harness import head, row

import cope_geo as cg
from cope_geo.simulation.fields import unit_noise

SIZE, LAYERS, REACH, CORRELATION = 48, 40, 4.0, 0.6


def main(trials: int) -> None:
    """Two ramps at right angles, each from 2 noise deviations under the threshold to 2 over."""
    across, down = np.meshgrid(*[np.linspace(-2, 2, SIZE)] * 2)
    joins = {
        "All of": (cg.all_of, (across >= 0) & (down >= 0)),
        "Any of": (cg.any_of, (across >= 0) | (down >= 0)),
    }
    scores: dict[str, list[tuple[bool, float]]] = {name: [] for name in joins}
    generator = np.random.default_rng(0)
    for _ in range(trials):
        shared, own = (unit_noise((LAYERS, SIZE, SIZE), REACH, generator) for _ in range(2))
        second = CORRELATION * shared + np.sqrt(1 - CORRELATION**2) * own
        parts = [cg.cope_sets(data, threshold=0) for data in (across + shared, down + second)]
        for name, (join, truth) in joins.items():
            result = join(*parts)
            wrong = (result.inner & ~truth) | (truth & ~result.outer)
            scores[name].append((not wrong.any(), float(np.mean(result.inner | ~result.outer))))
    head("Case", "Trials", "Coverage", "Decided")
    for name, found in scores.items():
        row(name, trials, *(f"{share:.1%}" for share in np.mean(found, axis=0)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", cg.CopeWarning)
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
