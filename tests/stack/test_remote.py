"""URLs as inputs, against a real server."""

import base64
import logging
import pickle
import socket
import subprocess
import sys
import traceback
from collections import Counter
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest
import rasterio
import rasterio.shutil

import cope_geo as cg
from cope_geo.base.urls import public_name
from support.front_ends import Plugin, Refused
from support.web import serving, write_cog

SECRET = "s3cr3t"
QUERY = f"?st=1999-01-01&sig=a/{SECRET}%2B;b.json"
LOGIN = "Basic " + base64.b64encode(f"ann:{SECRET}".encode()).decode()


@pytest.fixture
def web(tmp_path, monkeypatch):
    with serving(tmp_path / "served", monkeypatch) as server:
        write_cog(server.folder / "cube.tif", field(8, 40))
        yield server


def field(count, size):
    return np.random.default_rng(0).normal(np.linspace(3, 7, size), 0.3, (count, size, size))


def scenes(web, size):
    names = [f"ndvi {year}.tif" for year in range(2001, 2009)]
    for name, values in zip(names, field(8, size)):
        write_cog(web.folder / name, values)
    return names


def signed(web, name):
    return f"{web.url.replace('//', f'//ann:{SECRET}@')}/{quote(name)}{QUERY}"


def locked(request):
    return (
        None if request.path.endswith(QUERY) and request.headers["Authorization"] == LOGIN else 403
    )


def area(front, inputs, **options):
    output = front.run("mean", inputs, threshold=5, **options)
    return output.layer("classes").to_crs(3035).area.tolist()


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("https://u:p@w@host:8/a@b/x.tif?k=v@w#f", "https://host:8/a@b/x.tif"),
        ("https://u:p/w?x@host/x.tif", "https://host/x.tif"),
        ("https://token@host/a%202001%3F.tif", "https://host/a 2001%3F.tif"),
        ("/vsicurl?cookie=c&url=http%3A%2F%2Fu%3Ap%40host%2Fx.tif%3Fk", "http://host/x.tif"),
        (
            "/vsizip//vsicurl/http://u:p@host/a.zip/x.tif",
            "/vsizip//vsicurl/http://host/a.zip/x.tif",
        ),
        ("/vsizip/vsicurl/http://u:p@host/a.zip/x.tif", "/vsizip/vsicurl/http://host/a.zip/x.tif"),
        ("maps/a@b%20?.tif", "maps/a@b%20?.tif"),
    ],
)
def test_public_names(given, shown):
    assert public_name(given) == shown


def test_signed_scenes_give_what_the_files_give_and_no_secret(front, web, tmp_path, printed):
    names, web.fault = scenes(web, 40), locked
    write_cog(web.folder / "mask.tif", np.tri(40))
    local = area(front, [web.folder / name for name in names], mask=web.folder / "mask.tif")
    urls = [signed(web, name) for name in names]
    urls[1:3] = f"/vsicurl/{urls[1]}", f"/vsicurl?url={quote(urls[2], safe='')}"
    files = {"report": tmp_path / "report.html", "rasters": tmp_path / "rasters.tif"}
    assert area(front, urls, mask=signed(web, "mask.tif"), **files) == local
    assert set(web.asked) == {*names, "mask.tif"}
    output = front.run("trend", urls, threshold=0, period="2002-2008", mask=signed(web, "mask.tif"))
    assert f"--mask {web.url}/mask.tif" in output.record["command"]
    assert output.record["n"] == 7
    for path in (output.path, *files.values()):
        assert SECRET.encode() not in path.read_bytes()
    assert SECRET not in printed()


@pytest.fixture
def printed(front, request):
    """What QGIS has printed. The command line's messages are in its errors."""
    if request.node.callspec.params["front"] == "cli":
        return str
    return (request.getfixturevalue("qgis").folder / "log.txt").read_text


def test_a_small_box_fetches_a_small_share(front, web):
    names = scenes(web, 1024)
    box = "14.52,14.56,45.44,45.48" if isinstance(front, Plugin) else "14.52,45.44,14.56,45.48"
    remote = area(front, [f"{web.url}/{name}" for name in names], bbox=box)
    assert remote == area(front, [web.folder / name for name in names], bbox=box)
    whole = sum((web.folder / name).stat().st_size for name in names)
    print(f"fetched {sum(web.sent):,} of {whole:,} bytes")
    assert sum(web.sent) < 0.04 * whole


@pytest.mark.parametrize("status", [429, 500, 503])
def test_a_busy_server_is_asked_again(front, web, status):
    seen = Counter()

    def at_first(request):
        seen[request.command, request.start] += 1
        return status if seen[request.command, request.start] == 1 else None

    web.fault = at_first
    assert area(front, f"{web.url}/cube.tif") == area(front, web.folder / "cube.tif")


def test_a_url_that_is_signed_for_get_alone(front, web):
    web.fault = lambda request: 403 if request.command == "HEAD" else locked(request)
    assert area(front, signed(web, "cube.tif")) == area(front, web.folder / "cube.tif")


@pytest.mark.parametrize(
    ("name", "fault", "cause"),
    [
        ("absent.tif", None, r"no such file \(HTTP 404"),
        ("cube.tif", 401, r"denies access \(HTTP 401"),
        ("cube.tif", 403, r"denies access \(HTTP 403"),
        ("cube.tif", 503, r"busy or failing \(HTTP 503"),
        ("cube.tif", "no ranges", "does not answer range requests"),
        ("page.tif", None, "a web page"),
        ("cube.nc", None, "NetCDF"),
    ],
)
def test_a_failure_is_named(front, web, name, fault, cause, printed):
    (web.folder / "page.tif").write_text("<!DOCTYPE html><html>Sign in</html>")
    (web.folder / "cube.nc").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(2000))
    web.fault = lambda request: fault
    with pytest.raises(Refused, match=cause) as refusal:
        area(front, signed(web, name))
    assert f"{web.url}/{name}" in str(refusal.value)
    assert SECRET not in str(refusal.value) + printed()


def test_a_refused_connection_is_named(front, web):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(Refused, match="refused the connection"):
            area(front, f"http://127.0.0.1:{closed.getsockname()[1]}/cube.tif")


@pytest.mark.parametrize("fault", ["cut", 404])
def test_a_failure_in_mid_read_gives_no_result(front, web, fault):
    web.fault = lambda request: fault if request.start else None
    with pytest.raises(Refused, match="in mid-read"):
        area(front, signed(web, "cube.tif"))


def test_a_tag_that_does_not_arrive_is_not_passed_over(front, web):
    write_cog(web.folder / "long.tif", field(8, 40), history="x" * 200_000)
    web.fault = lambda request: 404 if 0 < request.start < 100_000 else None
    url = f"{web.url}/long.tif"
    if isinstance(front, Plugin):
        with pytest.raises(Refused, match="in mid-read"):
            area(front, url)
    else:  # rasterio holds the GIL while it looks for a mask, which would stall our server
        command = [Path(sys.executable).with_name("cope-geo"), "info", url]
        assert "in mid-read" in subprocess.run(command, capture_output=True, text=True).stderr


def test_a_failure_is_not_remembered(web):
    with pytest.raises(cg.CopeError, match="404"):
        cg.open_stack(f"{web.url}/late.tif")
    write_cog(web.folder / "late.tif", field(8, 40))
    assert cg.open_stack(f"{web.url}/late.tif").shape == (8, 40, 40)


def test_python_shows_no_secret(web, caplog, capfd):
    caplog.set_level(logging.DEBUG)
    web.fault = locked
    stack = pickle.loads(pickle.dumps(cg.open_stack(signed(web, "cube.tif"))))
    result = cg.cope_sets(stack, cg.Mean(), 5, n_boot=500)
    assert result.inner.any()
    stack = cg.open_stack(signed(web, "cube.tif"))
    web.fault = lambda request: 403
    with pytest.raises(cg.CopeError, match="403") as error:
        cg.cope_sets(stack, cg.Mean(), 5)
    trace = "".join(traceback.format_exception(error.value))
    assert SECRET not in f"{stack} {result} {result.summary()} {trace} {caplog.text}"
    assert SECRET not in str(capfd.readouterr())


def test_the_log_of_rasterio_is_otherwise_as_it_was(web, caplog):
    cg.open_stack(f"{web.url}/cube.tif")
    for level, is_logged in ((logging.WARNING, False), (logging.INFO, True)):
        caplog.set_level(level)
        with pytest.raises(rasterio.RasterioIOError):
            rasterio.open(web.folder / "absent.tif")
        assert ("absent.tif" in caplog.text) == is_logged


@pytest.mark.parametrize("flag", ["--regions", "--mask", "--dates", "--n-boot", "--unknown"])
def test_a_url_in_the_wrong_place_shows_no_secret(cli, web, flag):
    words = ["mean", web.folder / "cube.tif", "--threshold=5", flag, signed(web, "a.gpkg")]
    status, *said = cli(*words)
    assert status == 2
    assert SECRET not in str(said)


@pytest.mark.qgis
def test_a_remote_layer_and_mask_raster_in_qgis(qgis, web, tmp_path):
    write_cog(web.folder / "mask.tif", np.tri(40))
    path = tmp_path / "layer.gpkg"
    asked = {"THRESHOLD": 5, "GEOPACKAGE": path, "MASK_RASTER": signed(web, "mask.tif")}
    source = f"/vsicurl/{signed(web, 'cube.tif')}"
    answer = qgis.call("run_on_layer", "mean", asked, "Raster", source, {})
    assert answer["results"]["AREA_INNER"] > 0
    assert SECRET not in str(answer)
    assert SECRET.encode() not in path.read_bytes()


def test_gdals_own_form_opens_any_format(front, web, monkeypatch):
    # rasterio would hold the GIL while it asks for a .msk file, which stalls our server.
    monkeypatch.setenv("CPL_VSIL_CURL_ALLOWED_EXTENSIONS", ".vrt,.tif")
    rasterio.shutil.copy(web.folder / "cube.tif", web.folder / "cube.vrt", driver="VRT")
    assert area(front, [f"/vsicurl/{web.url}/cube.vrt"]) == area(front, [web.folder / "cube.tif"])
