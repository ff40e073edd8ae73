"""Put several new files in the place of old ones: all of them, or none."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping

from ..base.errors import CopeError, listing


def swap(new: Mapping[str, str | None], aside: Mapping[str, str]) -> None:
    """Each target becomes its `new` file, or goes if that is None.

    Until all are done, an old file waits at its path in `aside`. Windows shows that a file is held
    only by refusing to rename it, so any step may have to be undone. An OSError names the target.
    """
    touched: list[str] = []
    try:
        for target, staged in new.items():
            # Where case is ignored, two targets can be one file, which has gone already.
            if target in aside and os.path.lexists(target):
                _set_aside(target, aside[target], is_replaced=staged is not None)
                touched.append(target)
            if staged is not None:
                os.replace(staged, target)
                touched += [] if target in touched else [target]
    except OSError as error:
        _undo(touched, aside)
        raise OSError(error.errno, error.strerror or str(error), target) from error
    for old in aside.values():
        with contextlib.suppress(OSError):
            os.remove(old)


def _set_aside(target: str, aside: str, *, is_replaced: bool) -> None:
    """A second link keeps the name filled throughout. Windows could not remove one that is held."""
    if is_replaced and os.name != "nt":
        with contextlib.suppress(OSError):
            os.link(target, aside)
            return
    os.replace(target, aside)


def _undo(touched: list[str], aside: Mapping[str, str]) -> None:
    stuck = []
    for target in reversed(touched):
        try:
            if target not in aside:
                os.remove(target)
            elif os.path.exists(target) and os.path.samefile(target, aside[target]):
                with contextlib.suppress(OSError):
                    os.remove(aside[target])
            else:
                os.replace(aside[target], target)
        except OSError:
            stuck.append(
                f"move {aside[target]} to {target}" if target in aside else f"delete {target}"
            )
    if stuck:
        raise CopeError(
            "Not all outputs could be replaced, nor could that be undone. Close the programs that "
            f"have them open. To get the old ones back, {listing(stuck, len(stuck))}."
        )
