"""The tables of docs/coverage.md for a tolerance of 0.1 and for district averages."""

from __future__ import annotations

import argparse

from cases import promises
from cases.trials import Coverage
from coverage_table import all_cases

from cope_geo.job.settings import Settings


def entry(found: Coverage) -> str:
    return f"{100 * found.covered:.1f} / {100 * found.decided:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("promise", choices=["tolerance", "districts"])
    parser.add_argument("cases", nargs="+")
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--boot", type=int, default=Settings.n_boot)
    options = parser.parse_args()
    strict, loose = (
        Settings(0, n_boot=options.boot),
        Settings(0, n_boot=options.boot, tolerance=0.1),
    )
    cases, trials = all_cases() | promises.cases(), options.trials
    for key in options.cases:
        case = cases[key]
        if options.promise == "districts":
            found = [promises.measure_districts(case, trials, strict)]
        else:
            found = [
                promises.measure_tolerance(case, trials, strict),
                promises.measure_tolerance(case, trials, loose),
                promises.measure_tolerance(case, trials, loose, promises.benjamini_hochberg),
            ]
        print("|", " | ".join([case.name, *map(entry, found)]), "|", flush=True)


if __name__ == "__main__":
    main()
