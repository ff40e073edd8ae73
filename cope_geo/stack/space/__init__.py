"""Axes, grids and coordinate reference systems."""
