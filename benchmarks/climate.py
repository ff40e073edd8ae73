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
    result = cg.cope_sets(
        stack, cg.Change((1971, 1999), (2041, 2069)), 2, **{"serial": "none", **options}
    )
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
        "--serial=none",
        "--overwrite",
    ]
    inputs = [data_folder() / "narccap_summer.nc", "--mask", data_folder() / "narccap_land.tif"]
    s = median_seconds(
        {
            "peer": partial(peer, files, design, folder),
            "wild-t": partial(ours, values),
            "gaussian": partial(ours, values, method="gaussian"),
            "ar1": partial(ours, values, serial="ar1"),
            "gaps": partial(ours, gappy),
            "imports": partial(
                run_process, [sys.executable, "-c", "import geopandas, xarray, rasterio"]
            ),
            "command": partial(
                run_process, [*COMMAND, "change", *inputs, *question, "-o", folder / "out.gpkg"]
            ),
        },
        rounds=7,
    )
    head("Work", "Seconds", "Ratio", "Target")
    row("crtoolbox: `regression` and `generate_CRs`", f"{s['peer']:.2f}", "", "")
    for method, target in (("wild-t", 20), ("gaussian", 80)):
        row(
            f"`{method}`",
            f"{s[method]:.3f}",
            f"{s['peer'] / s[method]:.0f} times as fast",
            f"at least {target}",
        )
    for name, label in (
        ("ar1", '`wild-t`, `serial="ar1"`'),
        ("gaps", "`wild-t`, 20% of the values missing"),
    ):
        row(label, f"{s[name]:.3f}", f"{s[name] / s['wild-t']:.1f} times `wild-t`", "at most 4")
    ratio = s["command"] / (s["imports"] + s["wild-t"])
    row(
        "The command, file to GeoPackage",
        f"{s['command']:.2f}",
        f"{ratio:.2f} times the three imports ({s['imports']:.2f} s) plus `wild-t`",
        "at most 1.5",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
