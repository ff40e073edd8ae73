"""The QGIS Processing provider. `package.py` bundles it with the core as a ZIP."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
