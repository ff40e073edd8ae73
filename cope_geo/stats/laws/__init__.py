"""What is known of the target at each cell, as a score for any threshold. One law a module."""
