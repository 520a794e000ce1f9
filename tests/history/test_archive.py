"""Downloads, from a local server."""

import json
import threading
from datetime import UTC, date, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from gridcredit.files.prices import archive as archives
from gridcredit.files.prices.archive import Archive
from tests.history.price_files import archive, text_of, whole_day

JANUARY = "/damlbmp/20250101damlbmp_zone_csv.zip"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site = self.server
        site.asked.append(self.path)
        trouble = site.troubles.pop(0) if site.troubles else None
        if trouble == "silence":
            site.closing.wait(30)
            return
        body = b"<html>Sign in</html>" if trouble == "page" else site.files.get(self.path, b"")
        self.send_response(trouble if isinstance(trouble, int) else 200 if body else 404)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:50] if trouble == "cut" else body)

    def log_message(self, *_):
        pass


def day_text(day, price=1):
    return text_of(whole_day(day, lambda hour, name: price))


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "_FIRST_PAUSE", 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.files, server.asked, server.troubles, server.closing = {}, [], [], threading.Event()
    server.url = f"http://127.0.0.1:{server.server_port}"
    for report in ("damlbmp", "rtlbmp"):
        days = {f"202501{n}{report}_zone.csv": day_text(date(2025, 1, n)) for n in (29, 30)}
        name = f"20250101{report}_zone_csv.zip"
        server.files[f"/{report}/{name}"] = archive(tmp_path / name, days).read_bytes()
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.closing.set()
    server.shutdown()
    server.server_close()


@pytest.fixture
def download(site, tmp_path):
    def run(*more, last="2025-01-30"):
        where = ["--archive", site.url, "--cache", str(tmp_path / "cache")]
        days = ["--from", "2025-01-30", "--to", last]
        return CliRunner().invoke(main, ["prices", "--download", *where, *days, *more])

    return run


def test_a_range_is_fetched_once_and_cut_to_its_days(site, download):
    for _ in range(2):
        result = download()
        events = [json.loads(line) for line in result.stdout.splitlines()]
        assert [event["market"] for event in events] == ["DAM"] * 24 + ["RT"] * 24
        assert {event["hour"][:10] for event in events} == {"2025-01-30"}
        assert (result.stderr, len(site.asked)) == ("", 2)
    download("--refresh", "--dam")
    assert site.asked[2:] == [JANUARY]


@pytest.mark.parametrize("trouble", [503, 429, "silence", "cut", "page"])
def test_a_passing_failure_is_tried_again(site, download, trouble):
    site.troubles = [trouble]
    result = download("--dam", "--timeout", "0.5" if trouble == "silence" else "30")
    assert (result.exit_code, len(result.stdout.splitlines())) == (0, 24)
    assert set(site.asked) == {JANUARY} and len(site.asked) > 1


@pytest.mark.parametrize(
    ("trouble", "cause", "tries"),
    [(503, "HTTP 503", 3), ("page", "not a price file", 3), (403, "HTTP 403", 1)],
)
def test_a_lasting_failure_is_named_and_nothing_kept(
    site, download, tmp_path, trouble, cause, tries
):
    site.troubles = [trouble] * 5
    result = download("--retries", "2")
    assert (result.exit_code, result.stdout, len(site.asked)) == (1, "", tries)
    assert cause in result.stderr and JANUARY[1:] in result.stderr
    assert not list(tmp_path.glob("cache/*/*"))


def test_a_damaged_copy_is_fetched_again(site, download, tmp_path):
    download("--dam")
    (tmp_path / f"cache{JANUARY}").write_bytes(b"PK")
    assert (download("--dam").exit_code, site.asked) == (0, [JANUARY] * 2)


def test_days_that_the_archive_lacks_are_named(download):
    said = download("--dam", last="2025-02-02").stderr
    assert "days of 2025-01 with no damlbmp_zone file in the archive: 1, from 2025-01-31" in said
    assert "missing DAM hours in 2025-02: all at every location" in said


def test_recent_days_come_from_daily_files_and_are_not_trusted_to_the_cache(site, tmp_path):
    daily = "/rtlbmp/20250131rtlbmp_zone.csv"
    for price in (1, 2):
        site.files[daily] = day_text(date(2025, 1, 31), price).encode()
        source = Archive(site.url, tmp_path, 30, 0, False, datetime(2025, 2, 1, 15, tzinfo=UTC))
        [(_, day)] = source.files("RT", "zone", date(2025, 1, 29), date(2025, 2, 1))
        assert day.read_bytes() == site.files[daily]
        assert source.warnings == ["no final RT prices exist yet after 2025-01-31"]


POSTED = "/postings/DAM_LBMP_ZONE/CSV/2025/01/{0}/damlbmp_zone-202501{0}.csv"


def test_days_that_the_archive_lacks_come_from_the_postings_site(site, download):
    site.files[POSTED.format(31)] = day_text(date(2025, 1, 31)).encode()
    for _ in range(2):
        result = download("--dam", "--postings", f"{site.url}/postings", last="2025-01-31")
        assert (len(result.stdout.splitlines()), result.stderr) == (48, "")
        assert site.asked == [JANUARY, POSTED.format(31)]


def test_either_site_will_do_while_the_other_fails(site, download):
    both = "--dam", "--refresh", "--postings", f"{site.url}/postings"
    site.files[POSTED.format(30)] = day_text(date(2025, 1, 30)).encode()
    for troubles, last in (([403], "2025-01-30"), ([None, 403], "2025-01-31")):
        site.troubles = troubles
        result = download(*both, last=last)
        assert (result.exit_code, len(result.stdout.splitlines())) == (0, 24)
        assert "other site alone" in result.stderr
    site.troubles = [403]
    result = download(*both, last="2025-01-31")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "no damlbmp_zone file for 2025-01-31, and 127.0.0.1 refuses" in result.stderr
    site.troubles = [403, 410]
    result = download(*both)
    assert result.exit_code == 1
    assert "HTTP 403" in result.stderr and "HTTP 410" in result.stderr
