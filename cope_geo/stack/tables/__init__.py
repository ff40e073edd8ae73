"""Users' text tables, and which row belongs to which layer."""
