"""`--data paper`, against a server on this machine."""

import hashlib
import io
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import qpm
from qpm.data.downloads import paper


@pytest.fixture
def server(monkeypatch, tmp_path):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests += 1
            self.send_response(200)
            self.end_headers()
            self.wfile.write(self.server.content)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as local:
        local.requests, address = 0, f"http://127.0.0.1:{local.server_port}/run.mat"
        monkeypatch.setattr(paper, "ADDRESS", address)
        monkeypatch.setenv("QPM_PAPER_URL", address)
        monkeypatch.setenv("QPM_CACHE_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=local.serve_forever, args=(0.01,), daemon=True).start()
        yield local
        local.shutdown()


def test_the_authors_file_gives_the_papers_observables(server, shared, observables):
    server.content = (shared / "data" / "author-run.mat").read_bytes()
    expected = observables.loc[:"2019Q4"]
    pd.testing.assert_frame_equal(qpm.read_data(paper.paper_file())[expected.columns], expected, atol=1e-6)


def test_a_run_downloads_once_and_skips_the_split_after_the_data(server, command, monkeypatch, tmp_path):
    sample = qpm.read_data("israel").loc[:"2019Q4"]
    names = {"OB_dy": "dy", "OB_pie": "pi", "OB_dfx": "dfx", "OB_pieRPoil": "oil"}
    names |= {"OB_dy_row": "dy_row", "OB_pie_row": "pi_row"}
    series = {his: sample[[ours]].to_numpy() / 4 for his, ours in names.items()}
    series |= {"i_NBG": sample[["i"]].to_numpy(), "i_fed": sample[["i_row"]].to_numpy()}
    savemat(file := io.BytesIO(), {"oo_": {"SmoothedVariables": series}})
    server.content = file.getvalue()
    monkeypatch.setattr(paper, "SHA256", hashlib.sha256(server.content).hexdigest())
    (tmp_path / "s.toml").write_text(
        "model = 'israel'\n[history]\nsplit = '2020Q1'\ndraws = 0\nvariables = 'y_gap'\ndecompose = []",
        encoding="utf-8",
    )
    status, output, _ = command("run", "s.toml", "--data", "paper")
    assert status == 0
    assert "2020Q1" in output.partition("Notice:")[2]
    assert np.allclose(qpm.read_data(paper.paper_file())[sample.columns], sample)
    assert server.requests == 1


def test_another_file_is_refused(server, command):
    server.content = b"something else"
    status, _, errors = command("run", "--data", "paper")
    assert (status, "checksum" in errors) == (1, True)
