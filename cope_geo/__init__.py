"""Where, with stated confidence, does a mapped quantity pass a threshold?

The names in `__all__` are the public interface. Every module below this one is private. Names are
imported on first use, so that `cope-geo --help` and the QGIS plugin load none of the libraries.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .base.errors import CopeError, CopeWarning
from .version import __version__

if TYPE_CHECKING:
    from .api.result import CopeResult
    from .api.sets import cope_sets, cope_sets_from_estimate
    from .api.stack import Stack, open_stack
    from .models.change import Change
    from .models.difference import Difference
    from .models.linear import Linear
    from .models.mean import Mean
    from .models.trend import Trend

__all__ = [
    "Change",
    "CopeError",
    "CopeResult",
    "CopeWarning",
    "Difference",
    "Linear",
    "Mean",
    "Stack",
    "Trend",
    "__version__",
    "cope_sets",
    "cope_sets_from_estimate",
    "open_stack",
]
_HOMES = {
    "CopeResult": ".api.result",
    **dict.fromkeys(["Stack", "open_stack"], ".api.stack"),
    **dict.fromkeys(["cope_sets", "cope_sets_from_estimate"], ".api.sets"),
}


def __getattr__(name: str) -> Any:
    if name in __all__:
        home = _HOMES.get(name, f".models.{name.lower()}")
        return getattr(import_module(home, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
