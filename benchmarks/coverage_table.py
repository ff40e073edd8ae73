"""Coverage and the share decided at default settings, beside the paper's method and t tests."""

from __future__ import annotations

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
import xarray
from cases import few
from cases.maps import cases, like_data, of_real_noise
from cases.trials import Case, measure, ours, per_cell, the_papers
from harness import data_folder, head, narccap, row
from threadpoolctl import threadpool_limits

from cope_geo.job.settings import Settings
from cope_geo.stats.design import make_design


def ipsl() -> np.ndarray:
    files = sorted((data_folder() / "ipsl").glob("*historical*"))
    return np.array([xarray.load_dataset(one, decode_times=False)["tas"].values for one in files])


@cache
def all_cases() -> dict[str, Case]:
    if "COPE_GEO_DATA" not in os.environ:
        return cases() | few.cases()
    members = xarray.load_dataset(data_folder() / "pcm_members.nc", decode_times=False)
    runs = next(one for one in members.data_vars.values() if one.ndim == 4).values
    values, matrix = narccap()
    design = make_design(matrix, np.eye(4)[0], follows=np.arange(58) % 29 > 0)
    return {
        **{f"pcm-{key}": case for key, case in of_real_noise(runs, "PCM").items()},
        **cases(),
        **few.cases(),
        **{f"ipsl-{key}": case for key, case in of_real_noise(ipsl(), "IPSL").items()},
        "narccap": like_data("Truth and spatial noise of NARCCAP, 29 + 29", values, design, 2.0),
    }


def one_row(key: str, options: argparse.Namespace) -> list[str]:
    case = all_cases()[key]
    settings = Settings(
        0, confidence=options.confidence, n_boot=options.boot, serial=options.serial
    )
    with threadpool_limits(1):
        methods = (ours, the_papers, per_cell)[: 1 if options.ours else None]
        found = [measure(case, options.trials, settings, one) for one in methods]
    return [case.name, *map(str, found)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(all_cases()))
    parser.add_argument("--trials", type=int, default=600)
    parser.add_argument("--boot", type=int, default=Settings.n_boot)
    parser.add_argument("--confidence", type=float, default=Settings.confidence)
    parser.add_argument("--serial", default=Settings.serial)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    parser.add_argument("--ours", action="store_true", help="leave out the other two methods")
    chosen = parser.parse_args()
    head("Case", "cope-geo", "The paper's method", "Per-cell tests")
    with ProcessPoolExecutor(chosen.processes) as pool:
        for cells in pool.map(one_row, chosen.cases, [chosen] * len(chosen.cases)):
            row(*cells)
