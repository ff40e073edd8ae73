"""What a run found, as plain data. Every output is made from it."""
