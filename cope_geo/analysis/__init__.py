"""Carry out a plan: read tiles, spread them over workers, and keep the outcome."""
