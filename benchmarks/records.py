"""Coverage and the share decided at default settings, through the whole pipeline."""

from __future__ import annotations

import argparse
import os
from concurrent.futures import ProcessPoolExecutor

from cases import ratios, scenes
from cases.records import Record, measure_record
from harness import head, row
from threadpoolctl import threadpool_limits

from cope_geo.job.settings import Settings


def records() -> dict[str, Record]:
    return scenes.records() | ratios.records()


def one_row(key: str, options: argparse.Namespace) -> list[str]:
    record = records()[key]
    with threadpool_limits(1):
        found = measure_record(record, options.trials, Settings(0, n_boot=options.boot))
    return [record.name, f"{100 * found.covered:.1f} / {100 * found.decided:.1f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(records()))
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--boot", type=int, default=Settings.n_boot)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    chosen = parser.parse_args()
    head("Case", "cope-geo")
    with ProcessPoolExecutor(chosen.processes) as pool:
        for cells in pool.map(one_row, chosen.cases, [chosen] * len(chosen.cases)):
            row(*cells)
