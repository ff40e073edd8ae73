"""A known field on the Earth, and plain ways to save it."""

from dataclasses import dataclass

import netCDF4
import numpy as np
import pyproj
import rasterio
import xarray

YEARS = np.arange(2001, 2013)
QUESTION = {"baseline": "2001-2006", "future": "2007-2012", "threshold": 2}
GEOD = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True)
class Site:
    """From 2007 on, the field is 2 or more higher exactly within `radius` km of this place."""

    lon: float = 12.0
    lat: float = 47.0
    radius: float = 300.0

    def change(self, lon, lat):
        lon, lat = np.broadcast_arrays(np.asarray(lon, float), np.asarray(lat, float))
        km = (
            GEOD.inv(
                np.full(lon.shape, self.lon), np.full(lon.shape, self.lat), lon.copy(), lat.copy()
            )[2]
            / 1000
        )
        return 4 * 0.5 ** ((km / self.radius) ** 2)

    def values(self, lon, lat, years=YEARS):
        change = self.change(lon, lat)
        noise = np.random.default_rng(0).normal(0, 0.02, (len(years), *change.shape))
        return (280 + (np.asarray(years) >= 2007)[:, None, None] * change + noise).astype(
            np.float32
        )

    def ring(self, share):
        azimuths = np.arange(10.0, 370.0, 45.0)
        lon, lat, _ = GEOD.fwd(
            [self.lon] * 8, [self.lat] * 8, azimuths, [share * self.radius * 1000] * 8
        )
        return list(zip(lon, lat))

    def assert_found_in(self, output):
        assert output.classes_at([(self.lon, self.lat), *self.ring(0.88)]) == ["confident_in"] * 9
        assert output.classes_at(self.ring(1.12)) == ["confident_out"] * 8
        area = output.layer("estimated")["area_km2"].sum()
        assert abs(area / (np.pi * self.radius**2) - 1) < 0.05


SITE = Site()
LON, LAT = np.arange(2.25, 28, 0.5), np.arange(38.25, 53, 0.5)
NORTH_UP = rasterio.Affine(0.5, 0, 2, 0, -0.5, 53)


def dataset(site=SITE, lon=LON, lat=LAT, years=YEARS, time=None):
    """`time` is (numbers, attributes), or None for 1 July of each year."""
    numbers, attrs = time or ((years - 2001) * 365.25 + 182, {"units": "days since 2001-01-01"})
    return xarray.Dataset(
        {
            "tas": (
                ("time", "lat", "lon"),
                site.values(lon[None, :], lat[:, None], years),
                {"units": "K"},
            )
        },
        {
            "time": ("time", numbers, attrs),
            "lat": ("lat", lat, {"units": "degrees_north"}),
            "lon": ("lon", lon, {"units": "degrees_east"}),
        },
    )


def save(data, path, **options):
    data.to_netcdf(path, **options)
    return path


def save_raw(path, values, attrs, fill=False, kind="NETCDF4"):
    """Stored values and attributes exactly as given."""
    save(dataset().drop_vars("tas"), path, format=kind)
    with netCDF4.Dataset(path, "a") as file:
        variable = file.createVariable("tas", values.dtype, ("time", "lat", "lon"), fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable.setncatts(attrs)
        variable[:] = values
    return path


def north_up(years=YEARS):
    return SITE.values(LON[None, :], LAT[::-1, None], years)


def save_tiff(
    path, values, transform=NORTH_UP, crs="EPSG:4326", descriptions=None, edit=None, **profile
):
    values = values[None] if values.ndim == 2 else values
    count, height, width = values.shape
    profile = {"driver": "GTiff", "crs": crs, "transform": transform} | profile
    with rasterio.open(
        path, "w", count=count, height=height, width=width, dtype=values.dtype, **profile
    ) as file:
        file.write(values)
        if descriptions is not None:
            file.descriptions = [str(text) for text in descriptions]
        if edit:
            edit(file)
    return path


def noisy_ramp(n=20, shape=(24, 30), seed=0, noise=1.0):
    """Layers whose mean rises from -2 to 2 across the columns."""
    return np.linspace(-2, 2, shape[1]) + np.random.default_rng(seed).normal(0, noise, (n, *shape))


def on_lonlat(values, west=10.0, south=40.0, step=0.25):
    lat, lon = (
        start + step * (np.arange(size) + 0.5)
        for start, size in zip((south, west), values.shape[1:])
    )
    return xarray.DataArray(
        values, {"lat": lat, "lon": lon}, ("member", "lat", "lon"), name="value"
    )
