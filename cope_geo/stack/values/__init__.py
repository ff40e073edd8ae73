"""From stored numbers to values: packing, and what is missing."""
