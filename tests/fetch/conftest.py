"""A loopback mirror that misbehaves on request."""

import hashlib
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import pytest

from ecgcorpus.fetch import download, mirror, transfer


class Server(ThreadingHTTPServer):
    """`faults[name]` is what goes wrong with the next requests for the file of that name."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.requests = {}, defaultdict(list), []
        self.barrier = None

    def offer(self, folder, files, checksums=True):
        lines = [f"{hashlib.sha256(data).hexdigest()} {name}\n" for name, data in files.items()]
        listed = {"SHA256SUMS.txt": "".join(lines).encode()} if checksums else {}
        self.files |= {f"/{folder}/{name}": data for name, data in (files | listed).items()}

    def offsets(self, name):
        return [offset for asked, offset in self.requests if asked == name]

    def stop(self):
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = unquote(urlsplit(self.path).path)
        name = path.rpartition("/")[2]
        offset = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.requests.append((name, offset))
        fault = self.server.faults[name].pop(0) if self.server.faults[name] else None
        if fault == "wait":
            self.server.barrier.wait(10)
        if isinstance(fault, int) or path not in self.server.files:
            return self.send_error(fault or 404)
        whole = self.server.files[path]
        offset = 0 if fault == "no ranges" else offset
        body = whole[offset:][::-1] if fault == "corrupt" else whole[offset:]
        self.send_response(206 if offset else 200)
        if offset:
            self.send_header("Content-Range", f"bytes {offset}-{len(whole) - 1}/{len(whole)}")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return self.wfile.write(body[:1000] if fault == "drop" else body)

    def log_message(self, *args):
        pass


@pytest.fixture
def new_run():
    """Forgets what a process remembers, as starting the command again would."""

    def forget():
        mirror._load_checksums.cache_clear()
        download._outages.clear()

    return forget


@pytest.fixture
def server(tmp_path, monkeypatch, new_run):
    monkeypatch.setenv("ECGCORPUS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr(transfer, "FIRST_WAIT_S", 0)
    new_run()
    running = Server()
    threading.Thread(target=running.serve_forever, args=(0.005,), daemon=True).start()
    yield running
    running.stop()
