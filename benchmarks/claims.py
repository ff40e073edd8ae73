"""Coverage of the two claims and of the bounds, and what real records decide.

claims.py slow | bounds CASE... | real
"""

from __future__ import annotations

import argparse
import warnings
from typing import Any

import numpy as np
from cases.claims import SLOW, measure_bounds, measure_claims
from coverage_table import all_cases
from harness import data_folder, head, row
from scipy import stats

import cope_geo as cg
from cope_geo.job.settings import Settings


def real_records() -> None:
    folder, trend = data_folder(), cg.Trend()
    paper = cg.Change((1971, 1999), (2041, 2069)), 2, {"mask": folder / "narccap_land.tif"}
    records: dict[str, Any] = {
        "GISTEMP, 1951-2018": ("gistemp_annual_1951-2018.nc", None, trend, 0, {}),
        "NDVI of Alaska, 1982-2013": ("ndvi_alaska.nc", None, trend, 0, {}),
        "The same, smoothed over 50 km": ("ndvi_alaska.nc", "50km", trend, 0, {}),
        "NDVI of Kilimanjaro, 1981-2013": ("kili3g.nc", None, trend, 0, {}),
        "The paper's analysis": ("narccap_summer.nc", None, *paper),
    }
    head("Record", "Lasting", "In period", "Per-cell tests", "False discovery rate")
    for name, (file, smooth, model, threshold, more) in records.items():
        stack = cg.open_stack(folder / file, smooth=smooth)
        both = cg.cope_sets(stack, model, threshold, **more)
        plain = cg.cope_sets(stack, model, threshold, serial="none", n_boot=500, **more)
        valid, n = ~np.isnan(both.estimate), plain.summary()["n"] or 0
        p = 2 * stats.t.sf(np.abs(plain.statistic[valid]), n - (2 if model is trend else 4))
        ours = [(one.inner | ~one.outer)[valid] for one in (both, both.in_period)]
        shares = *ours, p <= 0.1, stats.false_discovery_control(p) <= 0.1
        row(name, *(f"{100 * np.mean(one):.1f}" for one in shares))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["slow", "bounds", "real"])
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--boot", type=int, default=Settings.n_boot)
    chosen = parser.parse_args()
    settings = Settings(0, n_boot=chosen.boot)
    warnings.simplefilter("ignore", cg.CopeWarning)
    if chosen.table == "real":
        real_records()
    elif chosen.table == "slow":
        for name, slow in SLOW.items():
            row(name, *measure_claims(slow, chosen.trials, settings))
    else:
        for case in (all_cases()[key] for key in chosen.cases):
            row(case.name, measure_bounds(case, chosen.trials, settings))
