"""How the input laid its maps out, so that arrays go back to the user the same way."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    """The input's names for rows and columns, and whether it had the columns first."""

    dims: tuple[str, ...] = ("y", "x")
    transposed: bool = False
