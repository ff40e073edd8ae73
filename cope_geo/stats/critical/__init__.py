"""The critical value. A module that ends in a `METHOD` is one way to find it."""
