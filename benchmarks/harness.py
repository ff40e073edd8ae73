"""What the benchmarks share: timing, peak memory, the real data and a Markdown table."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import xarray

COMMAND = (sys.executable, "-m", "cope_geo")


def data_folder() -> Path:
    if "COPE_GEO_DATA" not in os.environ:
        sys.exit(
            "Set COPE_GEO_DATA to the folder that holds narccap_summer.nc and narccap_land.tif."
        )
    return Path(os.environ["COPE_GEO_DATA"])


def narccap() -> tuple[np.ndarray, np.ndarray]:
    """The paper's layers with NaN at sea, and its design with the target first."""
    values = xarray.load_dataset(data_folder() / "narccap_summer.nc")["tas"].values
    with rasterio.open(data_folder() / "narccap_land.tif") as land:
        values[:, land.read(1)[::-1] == 0] = np.nan
    future, years = np.repeat([0.0, 1.0], 29), np.tile(np.arange(29) - 14.0, 2)
    return values, np.column_stack([future, np.ones(58), years * future, years * (1 - future)])


def median_seconds(work: Mapping[str, Callable[[], Any]], rounds: int) -> dict[str, float]:
    """The pieces take turns, so that a slow spell hits them alike.

    The first round only warms up.
    """
    seconds: dict[str, list[float]] = {name: [] for name in work}
    for _ in range(rounds + 1):
        for name, run in work.items():
            time.sleep(0.3)  # lets the BLAS threads of the last piece stop spinning
            start = time.perf_counter()
            run()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times[1:]) for name, times in seconds.items()}


def run_process(
    words: Sequence[object], environment: Mapping[str, str] | None = None
) -> tuple[float, float]:
    """Seconds and peak GiB."""
    seconds, _, peak = measure_process(words, environment)
    return seconds, peak


def measure_process(
    words: Sequence[object], environment: Mapping[str, str] | None = None
) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU, and peak GiB.

    A small go-between starts it, since a child inherits its parent's peak.
    """
    report = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
        "print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    done = subprocess.run(
        [sys.executable, "-S", "-c", report, *map(str, words)],
        env=environment,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(done.stderr)
    seconds, cpu, kibibytes = map(float, done.stdout.split())
    return seconds, cpu, kibibytes / 2**20


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(*cells: str) -> None:
    row(*cells)
    print("|" + "---|" * len(cells))
