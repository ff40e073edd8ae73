"""The sample data, and the question that the demo asks of it."""

from __future__ import annotations

from pathlib import Path

CLIMATE = "A1B_north_america.nc"
COUNTRIES = "countries.geojson"
BASELINE = "1971-1999"
FUTURE = "2041-2069"
THRESHOLD = 2.0


def sample_path(name: str) -> str:
    """Inside the package once it is built; beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "sample_rasters"
    return str((folder if folder.is_dir() else package.parent / "sample_rasters") / name)
