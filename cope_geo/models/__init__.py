"""The questions that can be asked of a stack, and the linear model that each one becomes."""
