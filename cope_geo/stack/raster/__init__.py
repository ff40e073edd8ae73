"""GDAL rasters, such as GeoTIFFs, in which each band is a step."""
