"""The `cope-geo` command."""
