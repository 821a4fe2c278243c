"""Getting the weights, from a hub on this machine that serves a small file in their place."""

import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from safetensors.numpy import save_file

from pofrm.features.vision.weights import FILE, REPOSITORY, REVISION, WeightsError, find_weights, load_weights

BODY = bytes(3_000_000)
DOWNLOAD_TWICE = """
from pofrm.features.vision.weights import *
print(find_weights())
for _ in range(2):
    path = download_weights(lambda stage, done, total: print(done, "of", total))
print(path == find_weights(), path.stat().st_size)
"""
CANCEL = """
from pofrm.features.vision.weights import *
from pofrm.runtime.jobs import Cancelled
def progress(stage, done, total):
    if done:
        raise Cancelled
try:
    download_weights(progress)
except Cancelled:
    print("cancelled", find_weights())
"""


class Hub(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.server.requests.append(f"{self.command} {self.path}")
        self.send_response(self.server.status)
        for name, value in {"ETag": '"abc"', "X-Repo-Commit": REVISION, "Content-Length": len(BODY)}.items():
            self.send_header(name, str(value))
        self.send_header("X-Xet-Hash", "ab" * 32)
        self.send_header("X-Xet-Refresh-Route", f"http://127.0.0.1:{self.server.server_port}/xet")
        self.end_headers()

    def do_GET(self):
        self.do_HEAD()
        self.wfile.write(BODY)

    def log_message(self, *args):
        pass


@pytest.fixture
def hub(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.requests, server.status = [], 200
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        # The client reads its variables when it is imported, so each test has a process of its own.
        others = {name: value for name, value in os.environ.items() if not name.startswith(("HF_", "POFRM_WEIGHTS"))}
        server.variables = others | {"HF_ENDPOINT": f"http://127.0.0.1:{server.server_port}", "HF_HOME": str(tmp_path)}
        yield server
        server.shutdown()


@pytest.mark.parametrize("into_folder", [False, True])
def test_they_are_downloaded_once_with_progress(hub, tmp_path, into_folder):
    variables = hub.variables | ({"POFRM_WEIGHTS": str(tmp_path / "mine")} if into_folder else {})
    run = subprocess.run([sys.executable, "-c", DOWNLOAD_TWICE], env=variables, capture_output=True, text=True)
    lines = run.stdout.splitlines()
    assert lines[:2] == ["None", "0 of 813"] and lines[-2:] == ["3 of 813", "True 3000000"], run.stderr
    assert hub.requests.count(f"GET /{REPOSITORY}/resolve/{REVISION}/{FILE}") == 1
    assert (tmp_path / "mine" / FILE).exists() == into_folder


def test_a_cancel_ends_the_download_also_where_the_hub_offers_xet(hub):
    run = subprocess.run([sys.executable, "-c", CANCEL], env=hub.variables, capture_output=True, text=True)
    assert run.stdout == "cancelled None\n" and "GET /xet" not in hub.requests, run.stderr


def test_a_hub_that_refuses_is_one_line_with_the_other_way(hub):
    hub.status = 403
    command = [sys.executable, "-m", "pofrm", "fetch", "--second-look"]
    run = subprocess.run(command, env=hub.variables, capture_output=True, text=True)
    error = run.stderr.splitlines()[-1]
    assert run.returncode == 1 and "813 MB" in run.stderr and "Traceback" not in run.stderr
    assert error.startswith(f"Error: {REPOSITORY}: could not be downloaded") and "POFRM_WEIGHTS" in error


def test_absent_damaged_and_other_weights_are_named(tmp_path, monkeypatch):
    monkeypatch.setenv("POFRM_WEIGHTS", str(tmp_path))
    with pytest.raises(WeightsError, match=r"813 MB.* not in .*pofrm fetch --second-look"):
        load_weights()
    (tmp_path / FILE).write_bytes(b"version https://git-lfs")
    with pytest.raises(WeightsError, match=r"model\.safetensors: cannot be read"):
        load_weights()
    save_file({"vision_model.head.probe": np.zeros((1, 1, 768), np.float32)}, str(tmp_path / FILE))
    with pytest.raises(WeightsError, match="holds other weights"):
        load_weights()


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "safetensors", None)
    assert find_weights() is None
    with pytest.raises(WeightsError, match="pip install huggingface-hub safetensors"):
        load_weights()
