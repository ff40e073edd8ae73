"""The paper's analysis against crtoolbox (pip install crtoolbox), and as a whole command."""

from __future__ import annotations

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from crtoolbox.generate import generate_CRs
from crtoolbox.lib.regression import regression
from harness import COMMAND, data_folder, head, median_seconds, narccap, row, run_process

import cope_geo as cg


def peer(files: list[str], design: np.ndarray, folder: Path) -> None:
    """crtoolbox takes its layers as files. Writing them is not timed."""
    out, contrast = tempfile.mkdtemp(dir=folder), np.eye(4)[0]
    estimate, _, sigma, residuals, mask = regression(files, design, out, L=contrast)
    generate_CRs(
        estimate,
        sigma,
        residuals,
        out,
        c=2,
        p=0.9,
        mask=mask,
        n_boot=5000,
        X=design,
        L=contrast[:, None],
        output=False,
    )


def ours(values: np.ndarray, **options: Any) -> list[np.ndarray]:
    stack = cg.open_stack(values, dates="1971-1999,2041-2069")
    result = cg.cope_sets(stack, cg.Change((1971, 1999), (2041, 2069)), 2, **options)
    return [result.inner, result.estimated, result.outer]


def main(folder: Path) -> None:
    values, design = narccap()
    files = [str(folder / f"{number}.npy") for number in range(len(values))]
    for file, layer in zip(files, values):
        np.save(file, layer)
    gappy = np.where(np.random.default_rng(0).random(values.shape) < 0.2, np.nan, values)
    question = [
        "--baseline=1971-1999",
        "--future=2041-2069",
        "--threshold=2",
        "--overwrite",
    ]
    inputs = [data_folder() / "narccap_summer.nc", "--mask", data_folder() / "narccap_land.tif"]
    runs = {
        "Default settings": partial(ours, values),
        '`serial="none"`': partial(ours, values, serial="none"),
        '`serial="none"`, `gaussian`': partial(ours, values, serial="none", method="gaussian"),
        '`serial="ar1"`': partial(ours, values, serial="ar1"),
        "Default settings, 20% of the values missing": partial(ours, gappy),
    }
    s = median_seconds(
        {
            "peer": partial(peer, files, design, folder),
            **runs,
            "imports": partial(
                run_process, [sys.executable, "-c", "import geopandas, xarray, rasterio"]
            ),
            "command": partial(
                run_process, [*COMMAND, "change", *inputs, *question, "-o", folder / "out.gpkg"]
            ),
        },
        rounds=11,
    )
    head("Work", "Seconds", "Times as fast")
    row("crtoolbox: `regression` and `generate_CRs`", f"{s['peer']:.2f}", "")
    for label in runs:
        row(label, f"{s[label]:.3f}", f"{s['peer'] / s[label]:.0f}")
    print(
        f"\nThe whole command takes {s['command']:.2f} s, and importing geopandas, xarray and "
        f"rasterio {s['imports']:.2f} s."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
