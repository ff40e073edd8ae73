"""A progress bar on standard error, shown once work has taken a moment."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from ..base.monitor import Monitor

_FORMAT = "{desc:<10}{percentage:3.0f}% |{bar}| {elapsed}"


@contextmanager
def progress_bar(*, quiet: bool) -> Iterator[Monitor]:
    # disable=None turns the bar off when standard error is not a terminal.
    with tqdm(
        total=1.0, bar_format=_FORMAT, delay=0.5, leave=False, miniters=0, disable=quiet or None
    ) as bar:

        def show(stage: str, done: float) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.n = done
            bar.update(0)

        yield Monitor(show)
