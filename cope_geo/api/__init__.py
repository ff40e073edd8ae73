"""The Python interface. `cope_geo` exports its public names."""
