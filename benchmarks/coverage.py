"""Coverage with the default settings, beside the paper's method."""

from __future__ import annotations

import argparse
import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import head, narccap, row
from threadpoolctl import threadpool_limits

from cope_geo.job.settings import Settings
from cope_geo.simulation.cases import cases, like_data
from cope_geo.simulation.coverage import Case, measure
from cope_geo.stats.design import make_design


def case_of(key: str) -> Case:
    if key != "narccap":
        return cases()[key]
    values, matrix = narccap()
    design = make_design(matrix, np.eye(4)[0], follows=np.arange(58) % 29 > 0)
    return like_data("Truth and noise from the NARCCAP data, 29 + 29", values, design, 2.0)


def one_row(key: str, options: argparse.Namespace) -> list[str]:
    case, settings = case_of(key), Settings(0, confidence=options.confidence, n_boot=options.boot)
    with threadpool_limits(1):
        both = [
            measure(case, options.trials, settings, as_paper=as_paper) for as_paper in (False, True)
        ]
    return [
        case.name,
        *(
            text
            for one in both
            for text in (f"{100 * one.covered:.1f}", f"{100 * one.undecided:.0f}")
        ),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["narccap", *cases()])
    parser.add_argument("--trials", type=int, default=2000)
    parser.add_argument("--boot", type=int, default=Settings.n_boot)
    parser.add_argument("--confidence", type=float, default=Settings.confidence)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    chosen = parser.parse_args()
    head("Case", "Covered (%)", "Undecided (%)", "Paper: covered (%)", "Paper: undecided (%)")
    with ProcessPoolExecutor(chosen.processes) as pool:
        for cells in pool.map(one_row, chosen.cases, [chosen] * len(chosen.cases)):
            row(*cells)
