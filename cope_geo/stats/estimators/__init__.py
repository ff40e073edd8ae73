"""From the values of some cells to an estimate and its residual fields. One estimator a module."""
