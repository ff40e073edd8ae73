"""From the bands of a scene to one quantity."""
