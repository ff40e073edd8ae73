"""Where the time of a satellite run goes, pass by pass: stages.py FOLDER"""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harness import head, row
from satellite import CASES

from cope_geo.analysis.analysis import Host
from cope_geo.analysis.sweep import Work, on_threads
from cope_geo.backend.toolkit import Toolkit
from cope_geo.base.monitor import Monitor
from cope_geo.job.job import Job, flag
from cope_geo.models.catalog import QUESTIONS
from cope_geo.pipeline import run
from cope_geo.stack.opening import Input


def stages(path: Path, model: str, options: dict[str, Any]) -> list[tuple[str, float]]:
    """The seconds of each pass, named by its module, with the work that leads up to it."""
    output = path.with_name("out.gpkg")
    output.unlink(missing_ok=True)
    ends = [("", time.perf_counter())]

    @contextmanager
    def timed(work: Work) -> Iterator[Any]:
        def one_pass(one: Any) -> Iterator[Any]:
            yield from sweep(one)
            module = getattr(one.work, "func", one.work).__module__
            ends.append((module.rpartition(".")[2], time.perf_counter()))

        with on_threads(work) as sweep:
            yield one_pass

    values = options | {"input": [Input(str(path))], "output": str(output)}
    run(Job.of(QUESTIONS[model], values), Host(Toolkit(), Monitor(), flag, timed))
    ends.append(("polygons and GeoPackage", time.perf_counter()))
    return [(name, end - start) for (_, start), (name, end) in zip(ends, ends[1:])]


def main(folder: Path) -> None:
    head("Stack", "Stage", "Seconds", "Share")
    for name in ("tiled-2048.tif", "cloudy-2048.tif"):
        (label, make, model, options), path = CASES[name], folder / name
        if not path.exists():
            make(path)
        stages(path, model, options)  # fills the page cache, and imports
        measured = stages(path, model, options)
        whole = sum(seconds for _, seconds in measured)
        for stage, seconds in measured:
            row(label, stage, f"{seconds:.1f}", f"{seconds / whole:.0%}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
