"""`cope-geo simulate`: the paper's Table 1 and its figure of the supremum."""

from __future__ import annotations

import json
from argparse import Namespace
from dataclasses import asdict

from ..base.errors import CopeError, option
from ..job.job import Outputs
from ..job.settings import Settings
from ..output.request import check_endings
from ..output.staging import Staging
from ..output.targets import check_target
from ..simulation import paper
from ..simulation.fields import THRESHOLD
from .progress import progress_bar

_MOST_LAYERS = 5000


def simulate(options: Namespace) -> list[str]:
    settings = Settings(
        THRESHOLD, confidence=options.confidence, n_boot=options.n_boot, seed=options.seed
    )
    if options.trials < 1 or not all(4 <= n <= _MOST_LAYERS for n in options.n):
        raise CopeError(
            f"{option('trials')} must be 1 or more, and --n between 4 and {_MOST_LAYERS}."
        )
    if options.plot:
        check_endings(Outputs(plot=options.plot))
        check_target(options.plot, overwrite=options.overwrite)
    cases = [(noise, n) for noise in options.noise for n in options.n]
    rows: list[paper.Row] = []
    with progress_bar(quiet=options.quiet) as monitor:

        def progress(done: float) -> None:
            monitor.progress("Simulating", (len(rows) + done) / len(cases))

        for noise, n in cases:
            rows.append(paper.table_row(noise, n, options.trials, settings, progress))
    if options.plot:
        with Staging() as staging:
            paper.supremum_figure(settings).savefig(staging.path(options.plot), dpi=130)
    if options.json:
        table = [asdict(row) for row in rows]
        facts = {"trials": options.trials, "confidence": settings.confidence, "rows": table}
        return [json.dumps(facts, indent=2)]
    if options.quiet:
        return []
    lines = [
        f"Coverage (%) of the paper's method at a nominal {100 * settings.confidence:g}%, "
        f"{options.trials:,} trials a row.",
        "noise    n   true contour  plug-in   the paper's Table 1",
    ]
    for row in rows:
        published = paper.TABLE_1.get((row.noise, row.n)) if settings.confidence == 0.9 else None
        beside = f"{published[0]:.1f} / {published[1]:.1f}" if published else ""
        lines.append(
            f"{row.noise:>5} {row.n:>4} {100 * row.true_contour:>14.1f} "
            f"{100 * row.plug_in:>8.1f}   {beside}"
        )
    return lines
