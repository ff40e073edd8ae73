"""Coverage and share decided for an ensemble of 14 members: ensemble.py [TRIALS]

The members' true changes scatter around the truth, by a shift of the whole map and by a smooth
pattern. Each member has 20 + 20 years of its own weather.
"""

from __future__ import annotations

import sys
import warnings

import numpy as np
from harness import head, row

import cope_geo as cg
from cope_geo.simulation.fields import unit_noise

MEMBERS, SHAPE, THRESHOLD = 14, (24, 30), 2.0
_ROWS, _COLS = np.indices(SHAPE)
TRUTH = THRESHOLD + 1.5 * np.sin(_COLS / 5 + 0.3) * np.cos(_ROWS / 6 + 0.2)


def trial(seed: int) -> tuple[bool, float]:
    generator = np.random.default_rng(seed)
    changes = TRUTH + 0.4 * unit_noise((MEMBERS, *SHAPE), 3, generator)
    changes += generator.normal(0, 0.3, (MEMBERS, 1, 1))
    members = []
    for change in changes:
        years = 0.7 * unit_noise((40, *SHAPE), 1.5, generator)
        years[20:] += change
        members.append(cg.open_stack(years, dates="1981-2000,2041-2060"))
    model = cg.Ensemble(cg.Change((1981, 2000), (2041, 2060)))
    result = cg.cope_sets(members, model, THRESHOLD, seed=seed)
    inner, outer, passes = np.asarray(result.inner), np.asarray(result.outer), TRUTH >= THRESHOLD
    covered = not (inner & ~passes).any() and not (passes & ~outer).any()
    on_contour = np.abs(_on_contour(np.asarray(result.statistic))).max() < result.critical_value
    return covered and bool(on_contour), float(np.mean(inner | ~outer))


def _on_contour(statistic: np.ndarray) -> np.ndarray:
    """Interpolated to where the truth crosses the threshold between two cells."""
    found = []
    for truth, values in ((TRUTH - THRESHOLD, statistic), (TRUTH.T - THRESHOLD, statistic.T)):
        crosses = (truth[:-1] >= 0) != (truth[1:] >= 0)
        share = truth[:-1][crosses] / (truth[:-1] - truth[1:])[crosses]
        found.append((1 - share) * values[:-1][crosses] + share * values[1:][crosses])
    return np.concatenate(found)


def main(trials: int) -> None:
    warnings.simplefilter("ignore", cg.CopeWarning)
    covered, decided = 100 * np.mean([trial(seed) for seed in range(trials)], axis=0)
    head("Case", "Covered (%) / decided (%)", "Trials")
    row("Change in an ensemble of 14 members", f"{covered:.1f} / {decided:.1f}", trials)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
