"""One algorithm a file. `base` holds what they share."""
