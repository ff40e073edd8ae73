"""Simulated maps whose truth is known, to measure coverage. The QGIS plugin does not ship this."""
