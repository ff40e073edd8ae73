"""The toolkit's backend: rasterio, netCDF4, xarray, shapely, pyogrio, matplotlib and Dask."""
