"""Living with the NetCDF library: its shared handles, its threads, and its paths on Windows."""

import subprocess
import sys
import tempfile

import netCDF4
import numpy as np
import pytest
import xarray

from support.fields import QUESTION, SITE, dataset, save

BESIDE_XARRAY = """
import sys, threading, xarray, cope_geo
held, done = xarray.open_dataset(sys.argv[1], cache=False), threading.Event()
def read():
    while not done.wait(0.001):
        held.tas.values, held.expver.values
def run():
    for _ in range(4):
        cope_geo.cope_sets(sys.argv[1], threshold=281, n_boot=100)
run()
thread = threading.Thread(target=read, daemon=True)
thread.start()
run()
done.set()
thread.join()
print(held.expver.values[0])
"""


def test_strings_in_a_file_that_xarray_holds_and_reads(tmp_path):
    data = dataset().assign_coords(expver=("time", np.array(["0001"] * 12, object)))
    command = [sys.executable, "-c", BESIDE_XARRAY, save(data, tmp_path / "a.nc")]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=200, check=False)
    assert (ran.returncode, ran.stdout) == (0, "0001\n")


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("padding", [1, 200_000])
def test_paths_outside_ascii_under_windows_rules(cli, tmp_path, monkeypatch, kind, padding):
    folder = tmp_path / "Müller 海"
    folder.mkdir()
    source = save(dataset().assign(pad=np.zeros(padding)), folder / "é.nc", format=kind)
    real = netCDF4.Dataset

    def ascii_only(path, *args, **options):
        if not str(path).isascii():
            raise FileNotFoundError(2, "No such file or directory")
        return real(path, *args, **options)

    with monkeypatch.context() as windows:
        if kind == "NETCDF4":  # the temporary folder is in the user's home
            windows.setattr(tempfile, "tempdir", str(folder))
        windows.setattr(netCDF4, "Dataset", ascii_only)
        SITE.assert_found_in(cli.run("change", source, rasters=folder / "ö.nc", **QUESTION))
    assert float(xarray.load_dataset(folder / "ö.nc").estimate.max()) == pytest.approx(4, abs=0.1)
