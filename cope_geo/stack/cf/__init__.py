"""The CF conventions: what the attributes of a NetCDF file, Zarr store or DataArray mean."""
