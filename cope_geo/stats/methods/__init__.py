"""The ways to find the critical value, one a module. Each module ends in its `METHOD`."""
