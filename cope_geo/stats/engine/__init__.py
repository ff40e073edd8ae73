"""Passes over tiles, and what makes them quick. Nothing here changes an answer."""
