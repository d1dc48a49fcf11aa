"""`qpm data download`, against servers on this machine."""

import os
import socket
import ssl
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import BaseRequestHandler, TCPServer
from types import SimpleNamespace

import pandas as pd
import pytest

import qpm
from qpm.data.downloads import web
from qpm.data.downloads.services import SERVICES
from qpm.study.results.downloading import read_sources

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
        if isinstance(reply, tuple):
            status, headers, body = reply
        else:
            status, headers = reply if isinstance(reply, int) else 200, {"Retry-After": 7 * (reply == 429)}
            body = reply if isinstance(reply, bytes) else GOOD[:-6]
        self.server.agent = self.headers["User-Agent"]
        self.send_response_only(status)
        self.send_header("Content-Length", len(body) + 6 * (reply == CUT_SHORT))
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def do_CONNECT(self):
        self.server.requests.append(f"CONNECT {self.path}")
        self.send_error(403)

    def log_message(self, *_):
        pass


@contextmanager
def serving(tls=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.replies, server.closing = [], [GOOD], threading.Event()
        server.address = f"http://127.0.0.1:{server.server_port}"
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
            server.address = server.address.replace("http", "https")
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


NOON = "Mon, 06 Jan 2020 12:00:00 GMT"
OTHER = FRED.replace("gdp", "other").replace("GDPC1", "OTHER")


@pytest.mark.parametrize("asked", ["45", "Mon, 06 Jan 2020 12:00:45 GMT", "Monday, 06-Jan-20 12:00:45 GMT"])
def test_a_short_wait_is_announced_and_kept(server, download, asked):
    server.replies = [(429, {"Retry-After": asked, "Date": NOON}, b""), GOOD]
    status, output, _ = download(FRED)
    assert (status, server.pauses) == (0, [45])
    assert "Trying again in 45 s" in output


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize("asked", ["3600", "Mon, 06 Jan 2020 13:00:00 GMT"])
def test_a_long_wait_ends_the_requests_and_says_when_to_return(server, download, status, asked):
    server.replies = [(status, {"Retry-After": asked, "Date": NOON}, b"")]
    code, _, errors = download(FRED + OTHER)
    assert (code, server.pauses, len(server.requests)) == (1, [], 1)
    assert "a wait of 60 minutes: try again after 20" in " ".join(errors.split())


def test_a_service_that_keeps_refusing_is_left_alone_but_its_cached_series_serve(server, download):
    download(OTHER)
    server.replies = [(429, {"Retry-After": "soon"}, b"")]
    assert download(FRED + OTHER + FRED.replace("gdp", "third"))[0] == 1
    assert (server.pauses, len(server.requests)) == ([1, 2, 4], 5)
    assert list(qpm.read_data("levels-incomplete.csv")) == ["other"]


@pytest.mark.parametrize(
    "body",
    [
        b"No dimension \x1b AREA",
        b'{"errors": [{"code": 150, "message": "No dimension AREA"}]}',
        b'<?xml version="1.0"?><m:Error><m:ErrorMessage code="150"><c:Text>No dimension AREA</c:Text></m:ErrorMessage></m:Error>',  # noqa: E501
        b"<html><style>p {color: red}</style><body><p>No dimension&nbsp;AREA</p></body></html>",
    ],
)
def test_the_servers_own_error_is_shown(server, download, body):
    server.replies = [(422, {}, body)]
    assert ': "No dimension AREA".' in " ".join(download(FRED)[2].split())


@pytest.mark.skipif(
    sys.platform != "linux", reason="elsewhere a test cannot add to the system's certificates"
)
def test_a_certificate_is_trusted_if_the_system_or_the_user_vouches_for_it(download, monkeypatch, tmp_path):
    import trustme

    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "firewall.pem")
    for name in ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    with serving(tls) as secure:
        monkeypatch.setenv("QPM_FRED_URL", secure.address)
        assert "is not trusted (unable to get local issuer" in " ".join(download(FRED)[2].split())
        for name in ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"):  # the first is the system's store, to OpenSSL
            with monkeypatch.context() as patch:
                patch.setenv(name, str(tmp_path / "firewall.pem"))
                assert download(FRED, "--refresh")[0] == 0
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "lost.pem"))
        assert "names is missing" in " ".join(download(FRED, "--refresh")[2].split())


@pytest.mark.parametrize("listens", [True, False], ids=["closed", "reset"])
def test_a_dropped_handshake_is_tried_again_and_not_blamed_on_the_certificate(
    server, download, monkeypatch, listens
):
    class Dropping(BaseRequestHandler):
        def handle(self):
            self.request.recv(1 << 16 if listens else 1)
            self.request.close()

    with TCPServer(("127.0.0.1", 0), Dropping) as wall:
        threading.Thread(target=wall.serve_forever, args=(0.005,), daemon=True).start()
        monkeypatch.setenv("QPM_FRED_URL", f"https://127.0.0.1:{wall.server_address[1]}")
        errors = " ".join(download(FRED, "--retries", 1)[2].split())
        wall.shutdown()
    assert ("TLS handshake" in errors, "certificate" in errors, server.pauses) == (True, False, [1])


def test_only_fred_gets_the_librarys_own_user_agent(server, download):
    download(FRED)
    assert server.agent.startswith("python-requests/")
    download(FRED.replace("fred", "bis"))
    assert server.agent.startswith("qpm-toolkit/")


@pytest.mark.parametrize(
    "reply",
    [
        b"SERIES_CODE,UNIT_MULT,TIME_PERIOD,OBS_VALUE\nJPY,2,2020-Q1,3.1\nJPY,2,2020-Q2,3.2\n",
        b'<?xml version="1.0"?><D><Series REF_AREA="JPY"><Obs TIME_PERIOD="2020-Q1" OBS_VALUE="3.1" UNIT_MULT="2"/></Series></D>',  # noqa: E501
    ],
)
def test_the_unit_multiplier_is_recorded_and_not_applied(server, download, reply):
    server.replies = [reply]
    assert download("[series.yen]\nservice = 'boi'\nquery = 'q'\ncode = 'JPY'")[0] == 0
    assert pd.read_csv("levels-sources.csv")["unit_mult"].item() == 2
    assert qpm.read_data("levels.csv")["yen"].iloc[0] == 3.1


def test_a_series_that_has_stopped_is_noticed_and_its_successor_is_taken(server, download):
    now = pd.Period.now("Q")
    rows = [f"EA20,{now - 9},1", f"EA20,{now - 8},2", f"EA,{now - 3},3", f"EA,{now - 2},4"]
    server.replies = ["\n".join(["REF_AREA,TIME_PERIOD,OBS_VALUE", *rows]).encode()]
    source = "[series.gdp]\nservice = 'oecd'\nquery = 'q'\ncode = 'EA20'\n"
    assert f"'gdp' ends in {now - 8}. OECD may have stopped it" in " ".join(
        "".join(download(source)[1:]).split()
    )
    assert "stopped" not in "".join(download(source + "other_codes = ['EA', 'EA21']")[1:])
    assert qpm.read_data("levels.csv")["gdp"].tolist() == [3, 4]
    assert pd.read_csv("levels-sources.csv")["code"].item() == "EA"
