"""`qpm data download`, against servers on this machine."""

import os
import socket
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest

import qpm
from qpm.data import web
from qpm.data.services import SERVICES
from qpm.study.downloading import read_sources

GOOD = b"observation_date,GDPC1\n2020-01-01,1.5\n2020-04-01,\n2020-07-01,2.5\n"
FRED = "[series.gdp]\nservice = 'fred'\nquery = 'GDPC1'\n"
SILENCE, CUT_SHORT = "silence", "cut short"


class Handler(BaseHTTPRequestHandler):
    """Gives the server's `replies` in turn, and the last one from then on."""

    def do_GET(self):
        self.server.requests.append(self.path)
        replies = self.server.replies
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        reply = reply(self.path) if callable(reply) else reply
        if reply == SILENCE:
            self.server.closing.wait()
            return
        body = reply if isinstance(reply, bytes) else GOOD[:-6]
        self.send_response(reply if isinstance(reply, int) else 200)
        self.send_header("Content-Length", len(body) + 6 * (reply == CUT_SHORT))
        self.send_header("Retry-After", 7 * (reply == 429))
        self.end_headers()
        self.wfile.write(body)

    def do_CONNECT(self):
        self.server.requests.append(f"CONNECT {self.path}")
        self.send_error(403)

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.replies, server.closing = [], [GOOD], threading.Event()
        server.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """Stands in for every service. `pauses` are the waits between attempts, which take no time here."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("QPM_CACHE_DIR", str(tmp_path / "cache"))
    with serving() as server:
        server.pauses = []
        clock = SimpleNamespace(time=time.time, monotonic=time.monotonic, sleep=server.pauses.append)
        monkeypatch.setattr(web, "time", clock)
        for key in SERVICES:
            monkeypatch.setenv(f"QPM_{key.upper()}_URL", server.address)
        yield server


@pytest.fixture
def download(command, tmp_path):
    def download(sources, *flags):
        (tmp_path / "sources.toml").write_text(sources, encoding="utf-8")
        return command("data", "download", "sources.toml", *flags)

    return download


def test_values_and_their_origin_are_written(server, download):
    assert download(FRED)[0] == 0
    assert qpm.read_data("levels.csv")["gdp"].dropna().rename(str).to_dict() == {"2020Q1": 1.5, "2020Q3": 2.5}
    origin = pd.read_csv("levels-sources.csv", index_col=0).loc["gdp"]
    assert origin["address"] == f"{server.address}/graph/fredgraph.csv?id=GDPC1&cosd=1990-01-01"
    assert origin[["publisher", "first", "last"]].tolist() == ["FRED", "2020Q1", "2020Q3"]
    assert abs(pd.Timestamp.now("UTC") - pd.Timestamp(origin["retrieved"])) < pd.Timedelta(hours=1)


@pytest.mark.parametrize(
    ("file", "service", "code", "frequency", "period", "value"),
    [
        ("oecd_sdmx_qna.csv", "oecd", "USA", "quarterly", "2023Q1", 21518809.2),
        ("boi_exr.csv", "boi", "RER_EUR_ILS", "daily", "2026-03-05", 3.544),
        ("boi_sdmx21_generic.xml", "boi", "RER_GBP_ILS", "daily", "2024-01-02", 4.5849),
        ("bis_sdmx21_generic.xml", "bis", "CH", "monthly", "2026-02", 0),
        ("fredgraph_2021_T10Y2Y.csv", "fred", "T10Y2Y", "monthly", "1976-06", 17.63 / 22),
    ],
)
def test_recorded_replies(server, download, shared, file, service, code, frequency, period, value):
    server.replies = [(shared / "data" / "service-replies" / file).read_bytes()]
    source = f"[series.x]\nservice = '{service}'\nquery = 'q'\ncode = '{code}'"
    assert download(f"frequency = '{frequency}'\nstart = 1970\n{source}")[0] == 0
    assert qpm.read_data("levels.csv").loc[period, "x"] == pytest.approx(value)


def official_reply(series, source):
    """A quarterly series in the service's own layout, at the frequency that the query asks for."""
    if source.service == "fred" or "/D." in source.query or source.query.startswith(("BR", "EXR")):
        series = series.resample("D").ffill()[::7]
    elif "/M." in source.query:
        series = series.resample("M").ffill()
    elif "POP" in source.query:
        series = series.dropna().rename(lambda period: period.year)
    if source.service == "fred":
        return series.rename(source.code).to_csv(index_label="DATE", na_rep=".").encode()
    key = "SERIES_CODE" if source.service == "boi" else "REF_AREA"
    dates = series.index.astype(str).str.replace("Q", "-Q")
    table = pd.DataFrame({key: source.code, "TIME_PERIOD": dates, "OBS_VALUE": series.to_numpy()})
    return table[::-1].to_csv(index=False).encode()


def test_the_bundled_sources_feed_the_study_of_levels(server, command):
    levels, sources = qpm.read_data("israel-levels").loc["2015":"2019"], read_sources("israel")
    replies = {
        source.url(sources.start).removeprefix(server.address): official_reply(levels[name], source)
        for name, source in sources.series.items()
    }
    server.replies = [lambda path: replies.get(path, 404)]
    assert command("data", "download")[0] == 0
    found = qpm.read_data("levels.csv")
    assert set(found) == set(levels)
    quarterly = [name for name in levels if name != "il_pop"]
    pd.testing.assert_frame_equal(found[quarterly][:-1], levels[quarterly][:-1])
    assert found["il_pop"].groupby(found.index.year).mean().tolist() == pytest.approx(
        levels["il_pop"].dropna().tolist()
    )
    assert command("data", "check", "israel-levels", "--data", "levels.csv")[0] == 0
    assert len(server.requests) == len(replies)  # and the check asked for nothing


def test_the_cache_serves_until_it_is_old_or_refused(server, download, tmp_path):
    assert [download(FRED)[0], download(FRED)[0], len(server.requests)] == [0, 0, 1]
    assert [download(FRED, "--refresh")[0], len(server.requests)] == [0, 2]
    (cached,) = (tmp_path / "cache" / "downloads").iterdir()
    os.utime(cached, (0, time.time() - 13 * 3600))
    assert [download(FRED)[0], len(server.requests)] == [0, 3]


def test_passing_failures_are_tried_again_after_longer_pauses(server, download):
    server.replies = [503, 429, b"", CUT_SHORT, GOOD]
    assert download(FRED, "--retries", 4)[0] == 0
    assert server.pauses == [1, 7, 4, 8]
    assert qpm.read_data("levels.csv")["gdp"].iloc[-1] == 2.5


@pytest.mark.parametrize(
    ("reply", "message", "attempts"),
    [
        (500, "error 500", 2),
        (404, "code may have changed", 1),
        (b"", "empty reply", 2),
        (CUT_SHORT, "broke off", 2),
        (SILENCE, "did not answer within", 2),
        (b"<!DOCTYPE html><html><body>Are you a robot?</body></html>", "web page", 1),
        (b'{"error": "no such series"}', "no table of numbers", 1),
        (b"SERIES_CODE,TIME_PERIOD,OBS_VALUE\n", "no observations", 1),
        (b"DATE,a,b\n2020-01-01,1,2\n2020-04-01,3,4\n", "Name one as `code`", 1),
    ],
)
def test_a_bad_reply_is_named_and_costs_nothing(server, download, tmp_path, reply, message, attempts):
    (tmp_path / "levels.csv").write_text("earlier")
    server.replies = [reply]
    status, _, errors = download(FRED, "--retries", 1, "--timeout", 0.2 if reply == SILENCE else 30)
    assert (status, len(server.pauses) + 1) == (1, attempts)
    assert message in " ".join(errors.split())
    assert (tmp_path / "levels.csv").read_text() == "earlier"
    assert not list(tmp_path.glob("cache/*/*"))


def test_one_failure_keeps_the_rest_under_another_name(server, download, tmp_path):
    server.replies = [404, GOOD]
    status, _, errors = download(FRED.replace("gdp", "lost").replace("GDPC1", "OLD") + FRED)
    assert (status, "1 of 2" in errors, (tmp_path / "levels.csv").exists()) == (1, True, False)
    assert list(qpm.read_data("levels-incomplete.csv")) == ["gdp"]


def test_a_service_that_is_down_is_not_asked_again(server, download, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("QPM_FRED_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        status, _, errors = download(FRED + FRED.replace("gdp", "other"), "--timeout", 1)
    assert (status, len(server.pauses)) == (1, 3)
    assert "other: not asked for" in errors


def test_proxy_settings_are_honoured(server, download, monkeypatch):
    with serving() as proxy:
        monkeypatch.setenv("HTTP_PROXY", proxy.address)
        assert (download(FRED)[0], len(server.requests), proxy.requests) == (0, 1, [])
        monkeypatch.delenv("no_proxy")
        assert (download(FRED, "--refresh")[0], len(server.requests)) == (0, 1)
        assert proxy.requests == [server.address + server.requests[0]]

        monkeypatch.setenv("HTTPS_PROXY", proxy.address.replace("//", "//me:secret@"))
        monkeypatch.setenv("QPM_FRED_URL", server.address.replace("http", "https"))
        status, _, errors = download(FRED, "--retries", 0)
        assert (status, proxy.requests[-1]) == (1, f"CONNECT 127.0.0.1:{server.server_port}")
        assert "HTTPS_PROXY" in errors
        assert "secret" not in errors


def test_an_endless_reply_is_cut_off(server, download, monkeypatch):
    monkeypatch.setattr(web, "MAX_BYTES", 10)
    assert "more than the limit" in download(FRED)[2]


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        (FRED + "cod = 'x'", "Did you mean 'code'"),
        (FRED.replace("fred", "imf"), "service"),
        ("format = 2\n" + FRED, "format"),
        ("start = 'soon'\n" + FRED, "not a date"),
        ("[series]", "no series"),
    ],
)
def test_a_bad_sources_file_asks_for_nothing(server, download, sources, message):
    status, _, errors = download(sources)
    assert (status, message in errors, server.requests) == (2, True, [])
