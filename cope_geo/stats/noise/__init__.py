"""Corrections for noise that is not independent and Gaussian, one a module."""
