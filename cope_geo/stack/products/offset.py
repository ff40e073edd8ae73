"""Whether Sentinel-2's stored numbers hold the 1000 that ESA adds from processing baseline 04.00.

That baseline began on 25 January 2022, but older scenes were reprocessed with it, and some
distributors take the 1000 off again. So the date alone does not tell.
"""

from __future__ import annotations

import datetime
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress

FIRST_DAY = datetime.date(2022, 1, 25)
SAFE_METADATA = "MTD_MSIL2A.xml"
_MOST_BYTES = 2**22
_TAG = "the tag BOA_ADD_OFFSET: -1000 if it holds the offset, and 0 if not."
UNKNOWN_OFFSET = (
    "Nothing says whether some Sentinel-2 scenes hold the offset of 1000 that came with processing "
    "baseline 04.00. They were taken not to hold it. If they do, a change may be false. Keep each "
    "scene in its .SAFE folder, or beside its MTD_MSIL2A.xml or its STAC .json file, or give each "
    f"file {_TAG}"
)
UNSURE_ITEM = (
    "The offset of 1000 was taken off some Sentinel-2 scenes from Earth Search, since their STAC "
    ".json files say that they still hold it. Those files are often wrong, and then a change may "
    f"be false. Clear water is near 1000 in B08 of a scene that holds it. Give each file {_TAG}"
)


def baseline_in_tags(tags: Mapping[str, object]) -> float | None:
    for key, value in tags.items():
        if key.lower().endswith("processing_baseline"):
            with suppress(ValueError):
                number = float(str(value).lstrip("N"))
                return number / 100 if number >= 100 else number
    return None


def offset_in_tags(tags: Mapping[str, object]) -> bool | None:
    """A statement that it was applied outranks the offset itself, and that the baseline."""
    lower = {key.lower(): str(value).strip().lower() for key, value in tags.items()}
    applied = [value for key, value in lower.items() if key.endswith("boa_offset_applied")]
    if {"true", "yes", "1"} & set(applied):
        return False
    for key, value in lower.items():
        if key.startswith("boa_add_offset"):
            with suppress(ValueError):
                return float(value) != 0
    baseline = baseline_in_tags(tags)
    return None if baseline is None else baseline >= 4


def tags_beside(path: str, scene: str, *, has_own_folder: bool) -> dict[str, object]:
    """The properties in the scene's STAC item, or else the baseline in ESA's metadata."""
    folder = os.path.dirname(path)
    names = [f"{scene}.json"]
    if has_own_folder:
        names += [f"{os.path.basename(folder)}.json", "item.json"]
    for name in names:
        with suppress(ValueError, LookupError, TypeError):
            return dict(json.loads(_text(os.path.join(folder, name)))["properties"])
    root = re.sub(r"[\\/]GRANULE[\\/].*", "", folder)
    text = _text(os.path.join(root, SAFE_METADATA))
    baseline = re.search(r"<PROCESSING_BASELINE>([\d.]+)<", text)
    # In a folder of many scenes, the metadata describes just one of them.
    times = re.findall(r"_MSIL2A_(\d{8}T\d{6})", text)
    is_ours = any(time in path for time in times) or has_own_folder or root != folder
    return {"processing_baseline": baseline[1]} if baseline and is_ours else {}


def _text(path: str) -> str:
    try:
        with open(path, encoding="utf-8", errors="replace") as file:
            return file.read(_MOST_BYTES)
    except OSError:
        return ""
