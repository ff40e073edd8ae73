"""However the files are laid out, and wherever the tiles run, the result is the same."""

import os
import resource
import signal
from collections import Counter

import numpy as np
import pytest
import xarray
from distributed import Client, LocalCluster

import cope_geo as cg
from cope_geo.analysis import scratch, tile_reader
from cope_geo.backend.netcdf import NetCDFFile
from cope_geo.stack import layers
from support.fields import noisy_ramp, on_lonlat, save, save_tiff

VALUES = noisy_ramp(n=24, shape=(40, 48)).astype(np.float32)


@pytest.fixture(autouse=True)
def small_memory(monkeypatch):
    """Makes these small stacks take the paths that large ones do."""
    monkeypatch.setattr(tile_reader, "IN_MEMORY_VALUES", 0)
    monkeypatch.setattr(tile_reader, "TILE_VALUES", 24 * 256)
    monkeypatch.setattr(tile_reader, "_LARGEST_TILE_VALUES", 24 * 1000)
    monkeypatch.setattr(scratch, "_HELD_BYTES", 20_000)
    monkeypatch.setattr(layers, "BATCH_VALUES", 4000)


def assert_same(result, expected):
    assert result.critical_value == pytest.approx(expected.critical_value, rel=1e-5)
    np.testing.assert_allclose(result.statistic, expected.statistic, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    "profile",
    [
        {"tiled": True, "blockxsize": 16, "blockysize": 16},
        {"blockysize": 1},
        {"blockysize": 40, "interleave": "band"},
    ],
)
def test_tiled_and_striped_geotiffs(tmp_path, profile):
    assert_same(
        cg.cope_sets(save_tiff(tmp_path / "a.tif", VALUES, **profile), threshold=0),
        cg.cope_sets(VALUES, threshold=0),
    )


def test_a_relative_path_still_holds_after_a_change_of_folder(tmp_path, monkeypatch):
    for folder, shift in (("first", 0), ("second", 100)):
        (tmp_path / folder).mkdir()
        save_tiff(tmp_path / folder / "a.tif", VALUES + shift)
    monkeypatch.chdir(tmp_path / "first")
    stack = cg.open_stack("a.tif")
    monkeypatch.chdir(tmp_path / "second")
    assert np.allclose(cg.cope_sets(stack, threshold=0).estimate, VALUES.mean(axis=0), atol=1e-5)


def test_more_files_than_handles(tmp_path):
    values = noisy_ramp(n=150, shape=(6, 8))
    for number, layer in enumerate(values):
        save_tiff(tmp_path / f"m{number}.tif", layer)
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (len(os.listdir("/dev/fd")) + 60, hard))
    try:
        result = cg.cope_sets(tmp_path, threshold=0)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    assert_same(result, cg.cope_sets(values, threshold=0))


@pytest.mark.parametrize("chunks", [(1, 40, 48), (24, 8, 8), (5, 16, 48)])
def test_no_chunk_is_decoded_twice(tmp_path, monkeypatch, chunks):
    path = save(
        on_lonlat(VALUES),
        tmp_path / "a.nc",
        encoding={"value": {"chunksizes": chunks, "zlib": True}},
    )
    decoded, read = Counter(), NetCDFFile.read

    def counting(self, name, key=()):
        if name == "value":
            touched = [
                range(part.start // size, (part.stop - 1) // size + 1)
                for part, size in zip(key, chunks)
            ]
            decoded.update((t, y, x) for t in touched[0] for y in touched[1] for x in touched[2])
        return read(self, name, key)

    monkeypatch.setattr(NetCDFFile, "read", counting)
    assert_same(cg.cope_sets(path, threshold=0), cg.cope_sets(VALUES, threshold=0))
    assert set(decoded.values()) == {1}


def test_a_dask_array_runs_here_when_there_is_no_cluster():
    assert_same(
        cg.cope_sets(on_lonlat(VALUES).chunk(member=5, lat=13), threshold=0),
        cg.cope_sets(VALUES, threshold=0),
    )


@pytest.fixture(scope="module")
def workers():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as running:
        yield running


@pytest.mark.parametrize("chunks", [{"member": 1}, {"lat": 7, "lon": 19}])
@pytest.mark.parametrize("options", [{}, {"serial": "ar1"}, {"method": "gkf"}])
def test_a_cluster_gives_the_local_result_and_keeps_the_stack(workers, chunks, options):
    data = (
        on_lonlat(VALUES, 0, -80, 4)
        .assign_coords(lon=np.arange(48) * 7.5)
        .transpose("lon", "member", "lat")
    )
    mask = (data.lon + 0 * data.lat < 60) | (data.lon > 200)
    lazy, home = data.chunk(chunks), os.getpid()

    def only_on_workers(block):
        assert os.getpid() != home
        return block

    lazy = lazy.copy(
        data=lazy.data.map_blocks(only_on_workers, meta=np.empty((0, 0, 0), np.float32))
    )
    with Client(workers):
        result = cg.cope_sets(lazy, threshold=0, mask=mask, n_boot=300, **options)
    assert_same(result, cg.cope_sets(data, threshold=0, mask=mask, n_boot=300, **options))


def test_the_command_line_runs_zarr_netcdf_and_geotiff_on_a_scheduler(workers, cli, tmp_path):
    time = xarray.date_range("2001-01-01", periods=96, freq="MS")
    data = (
        on_lonlat(np.tile(VALUES, (4, 1, 1)) + noisy_ramp(96, (40, 48), seed=1))
        .rename(member="time")
        .assign_coords(time=time)
    )
    data.chunk(time=12, lat=20).to_zarr(tmp_path / "a.zarr", consolidated=False)
    halves = [
        save(data[part], tmp_path / f"{part.start}.nc") for part in (slice(0, 50), slice(50, 96))
    ]
    tiff = save_tiff(
        tmp_path / "a.tif",
        data.values,
        descriptions=time.strftime("%Y-%m"),
        tiled=True,
        blockxsize=16,
        blockysize=16,
    )
    question = {"threshold": 0, "season": "DJF"}
    local = cli.run("mean", tmp_path / "a.zarr", **question).record["a"]
    for inputs in (tmp_path / "a.zarr", halves, tiff):
        assert cli.run("mean", inputs, **question, scheduler=workers.scheduler_address).record[
            "a"
        ] == pytest.approx(local, rel=1e-5)
    with Client(workers), xarray.open_mfdataset(halves) as opened:
        assert cg.cope_sets(
            cg.open_stack(opened["value"]).seasonal("DJF"), threshold=0, n_boot=500
        ).critical_value == pytest.approx(local, rel=1e-5)


def test_a_worker_killed_mid_run_changes_nothing(workers, tmp_path):
    marker = str(tmp_path / "killed")

    def die_once(block, block_id=None):
        if block_id == (0, 2, 1) and not os.path.exists(marker):
            open(marker, "w").close()
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    lazy = on_lonlat(VALUES).chunk(lat=10, lon=16)
    with Client(workers):
        result = cg.cope_sets(
            lazy.copy(data=lazy.data.map_blocks(die_once, meta=lazy.data._meta)), threshold=0
        )
    assert os.path.exists(marker)
    assert_same(result, cg.cope_sets(VALUES, threshold=0))
