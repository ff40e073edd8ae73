"""The satellite scenes among the inputs, as their names and headers show them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ..analysis.analysis import Host
from ..base.errors import counted, listing
from ..stack.bands.indices import indices_of
from ..stack.contents import named_bands
from ..stack.opening import Input
from ..stack.products import SceneFile, recognise

_UNKNOWN = "Scenes of no product whose scale and quality band are known"


def products_found(files: Sequence[Input], host: Host) -> list[dict[str, Any]]:
    """An entry for each product. No value is read."""
    groups: dict[str, list[tuple[SceneFile, list[str]]]] = defaultdict(list)
    for item in files:
        host.monitor.check()
        if file := recognise(item.name):
            own = item.variable or file.band
            bands = [own] if own else named_bands(host.backend, item)
            groups[file.product.name if file.product else ""].append((file, bands))
    return [_entry(group) for group in groups.values()]


def _entry(group: Sequence[tuple[SceneFile, list[str]]]) -> dict[str, Any]:
    files = [file for file, _ in group]
    product = files[0].product
    held: dict[str, set[str]] = defaultdict(set)
    for file, names in group:
        held[file.scene] |= {(product and product.band(name)) or name for name in names}
    bands = sorted(set().union(*held.values()))
    return {
        "product": product.name if product else None,
        "scenes": len(held),
        "sensors": sorted({file.sensor for file in files}),
        "processing": sorted({file.processing for file in files} - {""}),
        "tiles": sorted({file.tile for file in files} - {""}),
        "dates": sorted({str(file.date) for file in files}),
        "bands": {band: sum(band in own for own in held.values()) for band in bands},
        "indices": indices_of(product, bands) if product else [],
    }


def product_lines(entry: dict[str, Any]) -> list[str]:
    dates, scenes = entry["dates"], entry["scenes"]
    bands = (
        band if count == scenes else f"{band} (in {count:,})"
        for band, count in entry["bands"].items()
    )
    rows = {
        "Product": entry["product"] or _UNKNOWN,
        "Sensors": "; ".join(filter(None, map(listing, (entry["sensors"], entry["processing"])))),
        "Tiles": listing(entry["tiles"], 20),
        "Scenes": f"{scenes:,} on {counted(len(dates), 'date')}: "
        + (listing(dates) if len(dates) <= 4 else f"{dates[0]} to {dates[-1]}"),
        "Bands": listing(bands, 40),
        "Indices": listing(entry["indices"]),
    }
    return [f"{name + ':':<10}{text}" for name, text in rows.items() if text]
