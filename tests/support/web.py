"""A web server on loopback that serves a folder, counts what it sends, and fails on request."""

import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import numpy as np
import rasterio


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        server, name = self.server, unquote(urlsplit(self.path).path)[1:]
        server.asked.append(name)
        span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        self.start = int(span[1]) if span else 0
        fault, file = server.fault(self), server.folder / name
        status, body, headers = 200, b"", {}
        if isinstance(fault, int) or not file.is_file():
            status, headers = fault or 404, dict(server.refusal_headers)
        else:
            body = file.read_bytes()
            headers = server.headers_of(body)
            if span and fault != "no ranges":
                status, size, body = 206, len(body), body[self.start : int(span[2]) + 1]
                headers["Content-Range"] = f"bytes {self.start}-{self.start + len(body) - 1}/{size}"
        self.send_response(status)
        for key, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(key, value)
        self.end_headers()
        if self.command != "HEAD":
            body = body[:100] if fault == "cut" else body
            server.sent.append(len(body))
            self.wfile.write(body)

    do_HEAD = do_GET

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.do_GET()


@contextmanager
def serving(folder, monkeypatch):
    """`fault` maps a request to a status, "cut", "no ranges" or None."""
    for name in ("http_proxy", "https_proxy", "all_proxy", "gdal_http_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder.mkdir(exist_ok=True)
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.folder, server.asked, server.sent = folder, [], []
        server.refusal_headers, server.headers_of = {}, lambda content: {}
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.fault, server.handle_error = lambda request: None, lambda *_: None
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def write_cog(path, values, **tags):
    """Cells of 0.001°, from 14°E 46°N to the south-east."""
    values = np.array(values, "float32", ndmin=3)
    count, height, width = values.shape
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.001, 0, 14, 0, -0.001, 46)}
    layout = {"blocksize": 128, "overviews": "NONE", "compress": "NONE"}
    with rasterio.open(
        path, "w", "COG", width, height, count, dtype="float32", **place, **layout
    ) as file:
        file.write(values)
        file.update_tags(**tags)
