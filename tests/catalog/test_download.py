import hashlib
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import shockdiag as sd
from shockdiag.catalog import download
from shockdiag.catalog.entries import File

BODY = b"date,x\n1990-01,1\n1990-02,2\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        if self.path == "/stall":
            self.server.closing.wait(30)
            return
        body = b"<html>Sign in</html>" if self.path == "/page" else BODY
        self.send_response(403 if self.path == "/refuse" else 200)
        self.send_header("Content-Length", str(len(body) + 9 * (self.path == "/cut")))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "SILENCE_SECONDS", 0.5)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.requests, running.closing = 0, threading.Event()
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield running
        running.closing.set()
        running.shutdown()


def file_at(server, path):
    url = f"http://127.0.0.1:{server.server_port}/{path}"
    return File("served.csv", hashlib.sha256(BODY).hexdigest(), "", "", url)


def test_a_file_is_downloaded_once(server):
    for _ in range(2):
        assert download.locate(file_at(server, "good")).read_bytes() == BODY
    assert server.requests == 1


def test_the_data_folder_comes_before_any_download(server, monkeypatch, tmp_path):
    monkeypatch.setenv("SHOCKDIAG_DATA_DIR", str(tmp_path))
    Path("served.csv").write_bytes(BODY)
    assert download.locate(file_at(server, "good")) == tmp_path / "served.csv"
    assert server.requests == 0


@pytest.mark.parametrize(
    ("path", "cause"),
    [("refuse", "403"), ("stall", "Timeout"), ("page", "web page"), ("cut", "Error")],
)
def test_a_failed_download_gives_the_manual_route_and_caches_nothing(server, path, cause):
    with pytest.raises(sd.ShockdiagError, match=f"{cause}.*by hand.*SHOCKDIAG_DATA_DIR"):
        download.locate(file_at(server, path))
    assert not [found for found in Path("cache").rglob("*") if found.is_file()]


def test_only_web_addresses_are_accepted(server):
    with pytest.raises(sd.ShockdiagError, match="must start with https"):
        replace(file_at(server, ""), url="file:///served.csv")
