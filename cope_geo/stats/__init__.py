"""The statistics, on plain arrays. `solve.solve` is the way in; docs/method.md has the formulas."""
