"""The result inside a GeoPackage. docs/output.md gives the layout."""
