"""Remote files that change, VRTs of URLs, and GDAL's HTTP settings, against a real server."""

import base64
import hashlib
import json
import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from email.utils import formatdate
from html import escape
from urllib.parse import quote
from zipfile import ZipFile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.vrt import WarpedVRT

import cope_geo as cg
from cope_geo.backend.rasters import RasterioFile
from cope_geo.base.urls import public_name, public_text
from cope_geo.stack.remote import probe
from cope_geo.stack.remote.vrt import remote_parts
from support.front_ends import Plugin, Refused
from support.web import serving, write_cog

SECRET = "s3cr3t"
QUERY = f"?sv=2021-06-08&se=2026-12-25&sig={SECRET}"
VALUES = np.random.default_rng(0).normal(np.linspace(3, 7, 40), 0.3, (8, 40, 40))
YEARS = range(2001, 2009)


@pytest.fixture
def web(tmp_path, monkeypatch):
    with serving(tmp_path / "served", monkeypatch) as server:
        write_cog(server.folder / "cube.tif", VALUES)
        server.headers_of = lambda content: {"ETag": f'"{hashlib.md5(content).hexdigest()}"'}
        yield server


@contextmanager
def configured(front, **options):
    """GDAL's options, in the process that runs the analysis."""
    if not isinstance(front, Plugin):
        with rasterio.Env(**options):
            yield
        return

    def put(values):
        script = (
            f"from osgeo import gdal\nresults = [gdal.SetConfigOption(*one) for one in {values!r}]"
        )
        front._qgis.call("run_script", script, front.folder)

    put(list(options.items()))
    try:
        yield
    finally:
        put([(key, None) for key in options])


def area(front, inputs, **options):
    output = front.run("mean", inputs, threshold=5, **options)
    return output.layer("classes").to_crs(3035).area.tolist()


def signed(web, name):
    return f"/vsicurl/{web.url.replace('//', f'//ann:{SECRET}@')}/{name}{QUERY}"


def save_vrt(path, names):
    bands = "".join(
        f'<VRTRasterBand dataType="Float32" band="{at}"><SimpleSource><SourceFilename>'
        f"{escape(str(name))}</SourceFilename><SourceBand>{at}</SourceBand></SimpleSource>"
        "</VRTRasterBand>"
        for at, name in enumerate(names, start=1)
    )
    path.write_text(
        '<VRTDataset rasterXSize="40" rasterYSize="40"><SRS>EPSG:4326</SRS>'
        f"<GeoTransform>14,0.001,0,46,0,-0.001</GeoTransform>{bands}</VRTDataset>"
    )
    return path


def signed_vrt(web):
    for year in YEARS:
        os.link(web.folder / "cube.tif", web.folder / f"ndvi_{year}.tif")
    names = [signed(web, f"ndvi_{year}.tif") for year in YEARS]
    return save_vrt(web.folder.parent / "signed.vrt", names)


def is_for_values(request):
    """GDAL's requests start at a multiple of its chunk size."""
    return request.start > 0 and request.start % 16384 == 0


def once(fault, otherwise=lambda request: None):
    left = [fault]
    return lambda request: (
        otherwise(request) or (left.pop() if left and is_for_values(request) else None)
    )


def replace_in_mid_read(web, values):
    new = web.folder / "new.tif"
    write_cog(new, values)

    def swap(request):
        if is_for_values(request) and new.exists():
            new.replace(web.folder / "cube.tif")

    web.fault = swap


@pytest.mark.parametrize("told", ["ETag", "Last-Modified", "nothing"])
def test_a_file_that_changes_is_refused_and_then_read_anew(front, web, told):
    values = VALUES.copy()
    # Only a server that tells its versions apart can show a change in the middle alone.
    values[:, slice(None) if told == "nothing" else 20] += 1
    replace_in_mid_read(web, values)
    if told != "ETag":
        moment = lambda content: formatdate(sum(content), usegmt=True)  # noqa: E731
        web.headers_of = lambda content: {} if told == "nothing" else {told: moment(content)}
    with pytest.raises(Refused, match="changed on the server"):
        area(front, f"{web.url}/cube.tif")
    assert area(front, f"{web.url}/cube.tif") == area(front, web.folder / "cube.tif")


def test_a_source_of_a_vrt_that_changes_is_refused_and_then_read_anew(front, web, tmp_path):
    vrt = save_vrt(tmp_path / "a.vrt", [f"/vsicurl/{web.url}/cube.tif"] * 8)
    area(front, vrt)
    write_cog(web.folder / "cube.tif", VALUES - 1)
    replace_in_mid_read(web, VALUES + 1)
    with pytest.raises(Refused, match=r"cube\.tif fails\. It changed on the server"):
        area(front, vrt)
    assert area(front, vrt) == area(front, web.folder / "cube.tif")


def test_a_new_header_is_noticed_where_only_gdal_is_let_in(web):
    web.fault = lambda request: 403 if request.headers["Accept"] is None else None
    stack = cg.open_stack(f"{web.url}/cube.tif")
    assert cg.cope_sets(stack, cg.Mean(), 5, n_boot=500).inner.any()
    write_cog(web.folder / "cube.tif", VALUES, version="2")
    with pytest.raises(cg.CopeError, match="changed on the server"):
        cg.cope_sets(stack, cg.Mean(), 5, n_boot=500)


def test_a_vrt_of_signed_urls_is_dated_by_their_paths(front, web, tmp_path):
    report, vrt = tmp_path / "report.html", signed_vrt(web)
    output = front.run("mean", vrt, threshold=5, period="2003-2008", report=report)
    assert output.record["n"] == 6
    assert SECRET.encode() not in output.path.read_bytes() + report.read_bytes()
    local = save_vrt(tmp_path / "local.vrt", [web.folder / f"ndvi_{year}.tif" for year in YEARS])
    web.fault = once("cut")
    assert area(front, vrt) == area(front, local)


@pytest.mark.parametrize("kind", ["plain", "nested", "warped"])
def test_a_source_that_fails_is_named_without_its_secret(front, web, tmp_path, kind):
    vrt = save_vrt(tmp_path / "a.vrt", [signed(web, "cube.tif")] * 8)
    if kind == "nested":
        vrt = save_vrt(tmp_path / "b.vrt", [vrt] * 8)
    if kind == "warped":
        with rasterio.open(web.folder / "cube.tif") as file, WarpedVRT(file) as warped:
            rasterio.shutil.copy(warped, vrt, driver="VRT")
        source = f"<SourceDataset>{escape(signed(web, 'cube.tif'))}<"
        vrt.write_text(re.sub("<SourceDataset[^<]*<", source, vrt.read_text()))
    web.fault = lambda request: 403
    with pytest.raises(Refused, match=r"/cube\.tif fails\. The server denies") as refusal:
        area(front, vrt)
    assert SECRET not in str(refusal.value)


def test_only_the_sources_under_a_window_are_asked_for(tmp_path):
    sources = "".join(
        f"<ComplexSource><SourceFilename>/vsicurl/http://host/{col}.tif</SourceFilename>"
        f'<DstRect xOff="{col}" yOff="0" xSize="10" ySize="10"/></ComplexSource>'
        for col in (0, 10, 20)
    )
    path = tmp_path / "mosaic.vrt"
    path.write_text(f'<VRTDataset><VRTRasterBand band="1">{sources}</VRTRasterBand></VRTDataset>')
    parts, window = remote_parts(str(path)), (slice(0, 5), slice(10, 21))
    assert [part.is_in([0], window) for part in parts] == [False, True, True]
    assert not any(part.is_in([1], window) for part in parts)


@pytest.mark.parametrize("form", ["/vsicached?file={}", "/vsizip/{{{}}}/a.tif"])
def test_a_wrapped_url_shows_no_secret(front, web, tmp_path, form):
    with ZipFile(web.folder / "cube.zip", "w") as archive:
        archive.write(web.folder / "cube.tif", "a.tif")
    inner = signed(web, "cube.zip" if "zip" in form else "cube.tif")
    name = form.format(quote(inner, safe="") if "cached" in form else inner)
    report = tmp_path / "report.html"
    output = front.run("mean", [name], threshold=5, report=report)
    assert output.record["n"] == 8
    assert SECRET.encode() not in output.path.read_bytes() + report.read_bytes()
    web.fault = lambda request: 403
    with pytest.raises(Refused, match="denies access") as refusal:
        front.run("mean", [name], threshold=5)
    assert SECRET not in str(refusal.value)


def test_info_and_json_show_no_secret(cli, web):
    status, *said = cli("info", signed_vrt(web))
    assert status == 0
    assert SECRET not in str(said)
    # In a process of its own: rasterio holds the GIL while it looks for this form's side files.
    name = f"GTIFF_DIR:1:{signed(web, 'cube.tif')}"
    words = ["mean", name, "--threshold=5", "--boot=500", "--json", "-o", web.folder / "out.gpkg"]
    done = subprocess.run([sys.executable, "-m", "cope_geo", *words], capture_output=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)
    assert SECRET.encode() not in done.stdout + done.stderr + (web.folder / "out.gpkg").read_bytes()


_TEXT = st.text("ab1%-_.~=+", max_size=4)
_FORMS = (
    "{}", "/vsicurl/{}", "/vsicurl_streaming/{}", "GTIFF_DIR:2:/vsicurl/{}", "WMS:{}",
    'ZARR:"/vsicurl/{}":/tas', "/vsizip/{{/vsicurl/{}}}/a.tif", "/vsisubfile/0_9,/vsicurl/{}",
    "/vsicached?chunk_size=1&file=/vsicurl/{}", "vrt:///vsicurl/{}", "zip+{}",
)  # fmt: skip


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.sampled_from(_FORMS), _TEXT, _TEXT)
def test_no_form_of_a_name_shows_its_secret(form, before, after):
    secret = before + SECRET + after
    name = form.format(f"https://ann:{secret}@host/x.tif?a=1&sig={secret}")
    for shown in (public_name(name), public_text(f"There is no file {name}. Check it.")):
        assert SECRET not in shown
        assert "host/x.tif" in shown


@pytest.mark.parametrize("way", ["HEADERS", "HEADER_FILE", "USERPWD", "COOKIE", "BEARER"])
def test_a_broken_transfer_is_retried_with_gdals_login(front, web, tmp_path, way):
    if way == "BEARER" and (isinstance(front, Plugin) or rasterio.gdal_version() < "3.10"):
        pytest.skip("Only a recent GDAL has this setting")
    basic = "Basic " + base64.b64encode(b"ann:abc").decode()
    (tmp_path / "headers").write_text("X-Key: abc\n")
    value, header, wanted = {
        "HEADERS": ('A: b,"X-Key: a,c"', "X-Key", "a,c"),
        "HEADER_FILE": (str(tmp_path / "headers"), "X-Key", "abc"),
        "USERPWD": ("ann:abc", "Authorization", basic),
        "COOKIE": ("key=abc", "Cookie", "key=abc"),
        "BEARER": ("abc", "Authorization", "Bearer abc"),
    }[way]
    denied = []

    def locked(request):
        denied.extend([request.path] * (request.headers[header] != wanted))
        return 401 if denied else None

    web.fault = once("cut", locked)
    options = {f"GDAL_HTTP_{way}": value} | ({"GDAL_HTTP_AUTH": way} if way == "BEARER" else {})
    with configured(front, **options):
        assert area(front, f"{web.url}/cube.tif") == area(front, web.folder / "cube.tif")
    assert not denied


def test_allowed_extensions_are_respected(front, web):
    web.fault = lambda request: 403 if request.command == "HEAD" else None
    with (
        configured(front, CPL_VSIL_CURL_ALLOWED_EXTENSIONS=".vrt"),
        pytest.raises(Refused, match=r"allows only \.vrt\. Add this file's ending"),
    ):
        area(front, f"{web.url}/cube.tif")
    with configured(front, CPL_VSIL_CURL_ALLOWED_EXTENSIONS=".vrt,.tif"):
        assert area(front, f"{web.url}/cube.tif") == area(front, f"{web.url}/cube.tif{QUERY}")


@pytest.fixture
def slept(monkeypatch):
    """The pauses between our requests, which then take no time."""
    pauses = []
    monkeypatch.setattr(probe, "time", type("Clock", (), {"sleep": pauses.append}))
    return pauses


@pytest.mark.parametrize(("retries", "pauses"), [("0", []), ("5", [3, 6, 12, 24, 48])])
def test_the_number_of_retries_and_their_delay_are_the_users(web, slept, retries, pauses):
    web.fault = lambda request: 503
    with (
        rasterio.Env(GDAL_HTTP_MAX_RETRY=retries, GDAL_HTTP_RETRY_DELAY="3"),
        pytest.raises(cg.CopeError, match="503"),
    ):
        cg.open_stack(f"{web.url}/cube.tif")
    assert slept == pauses
    assert len(web.asked) == len(pauses) + 1


def test_by_default_a_busy_server_gets_three_seconds(web, slept):
    web.fault = lambda request: 503
    with rasterio.Env(GDAL_HTTP_RETRY_DELAY=""), pytest.raises(cg.CopeError, match="503"):
        cg.open_stack(f"{web.url}/cube.tif")
    assert slept == [0.2, 0.4, 0.8, 1.6]


@pytest.mark.parametrize("as_date", [False, True])
@pytest.mark.parametrize("in_mid_read", [False, True])
def test_retry_after_is_waited_for(web, slept, as_date, in_mid_read):
    stack = cg.open_stack(f"{web.url}/cube.tif") if in_mid_read else f"{web.url}/cube.tif"
    web.refusal_headers = {
        "Retry-After": formatdate(time.time() + 100, usegmt=True) if as_date else 100
    }
    web.fault = lambda request: None if sum(slept) > 50 else 429
    assert cg.cope_sets(stack, cg.Mean(), 5, n_boot=500).inner.any()
    assert slept == [pytest.approx(100, abs=40 if as_date else 0)]


def test_a_long_wait_is_left_to_the_user(web, slept):
    web.refusal_headers, web.fault = {"Retry-After": 3600}, lambda request: 503
    with pytest.raises(cg.CopeError, match="Try again in 3600 seconds"):
        cg.open_stack(f"{web.url}/cube.tif")
    assert (slept, web.asked) == ([], ["cube.tif"])


def test_the_timeout_is_the_users(web):
    web.fault = lambda request: time.sleep(2)
    with (
        rasterio.Env(GDAL_HTTP_TIMEOUT="1", GDAL_HTTP_MAX_RETRY="0"),
        pytest.raises(cg.CopeError, match="no answer in 1 seconds"),
    ):
        cg.open_stack(f"{web.url}/cube.tif")


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such names")
@pytest.mark.parametrize(
    "name", ["zip:x.tif", "file:x.tif", "GTIFF_RAW:x.tif", "tar:a!x.tif", "x.tif;1?a#b", "a\tb.tif"]
)
def test_rasterio_takes_a_local_path_literally(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    write_cog(tmp_path / "x.tif", np.ones((2, 3)))
    (tmp_path / "x.tif").rename(name)
    write_cog(tmp_path / "x.tif", np.ones((4, 5)))
    for path in (name, str(tmp_path / name)):
        assert RasterioFile(path).header.shape == (2, 3)
