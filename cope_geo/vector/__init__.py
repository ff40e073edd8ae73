"""From the T map to polygons on the Earth, their areas, and their overlay with regions."""
