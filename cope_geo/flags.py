"""How the command line spells each option. Every run records the command that repeats it."""

from __future__ import annotations

_IRREGULAR = {"n_boot": "--boot", "output": "-o", "direction": "--below", "input": "INPUT"}


def flag(name: str) -> str:
    return _IRREGULAR.get(name) or "--" + name.replace("_", "-")
