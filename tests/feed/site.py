"""Both of NYISO's sites on one local server, with made-up prices that follow a clock."""

import hashlib
import io
import re
import threading
import zipfile
from contextlib import contextmanager
from datetime import UTC, date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from gridcredit.tariff.calendar import NEW_YORK, day_start, hours_of
from tests.history.price_files import HEADER, NAMES

HOUR = timedelta(hours=1)
FOLDERS = {"damlbmp": "DAM_LBMP", "rtlbmp": "RT_TW_LBMP", "realtime": "RT_LBMP"}
POSTED = r"/new/(\w+)_(?:ZONE|GEN)/CSV/(\d+)/(\d+)/(\d+)/([a-z]+)_(zone|gen)-\2\3\4.csv"
ARCHIVED = r"/old/(\w+)/(\d{8})\1_(zone|gen)(.csv|_csv.zip)"
PLANTS = {"PLANT": 900001, "PJM_GEN_NEW_PROXY": 900002}


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    wbufsize = 1 << 16

    def do_GET(self):
        site = self.server.site
        site.asked.append(self.path)
        trouble = site.troubles.get(self.path[1:4])
        body = b"<html>Sign in</html>" if trouble == "page" else site.answer(self.path)
        tag = hashlib.sha256(body).hexdigest()
        status = 304 if self.headers["If-None-Match"] == tag else 200 if body else 404
        site.statuses.append(status := trouble if isinstance(trouble, int) else status)
        body = body if status == 200 else b""
        self.send_response(status)
        self.send_header("ETag", tag)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:200] if trouble == "cut" else body)
        self.close_connection = trouble == "cut"

    def log_message(self, *_):
        pass


class Site:
    """Day-ahead prices are 30, and 34 where congestion adds 4. Real-time ones are 10 more."""

    def __init__(self, now):
        self.now = now
        self.first = date.min
        self.asked, self.statuses, self.troubles = [], [], {}
        self.corrections = {}
        """By report, hour and name. Only the newer site has them."""
        self.withheld = set()

    def answer(self, path):
        if (found := re.fullmatch(POSTED, path)) and FOLDERS[found[5]] == found[1]:
            day = date(*map(int, found.group(2, 3, 4)))
            return self.file(found[5], found[6], day, self.corrections)
        if not (found := re.fullmatch(ARCHIVED, path)):
            return b""
        report, day, kind = found[1], date.fromisoformat(found[2]), found[3]
        if found[4] == ".csv":
            is_recent = self.now - day_start(day) < timedelta(days=8)
            return self.file(report, kind, day, {}) if is_recent else b""
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as zipped:
            for each in (day + timedelta(n) for n in range(31)):
                if each.month == day.month and (text := self.file(report, kind, each, {})):
                    zipped.writestr(f"{each:%Y%m%d}{report}_{kind}.csv", text)
        return packed.getvalue()

    def file(self, report, kind, day, corrections):
        stamps = (
            [] if (report, day) in self.withheld or day < self.first else self.stamps(report, day)
        )
        places = dict.fromkeys(NAMES, 1) if kind == "zone" else PLANTS
        if report == "realtime" and kind == "zone":
            places = {"PJM": 1, "WEST": 1}
        form = "%m/%d/%Y %H:%M" + ":%S" * (report == "realtime")
        rows = []
        for at in stamps:
            stamp = f"{at.astimezone(NEW_YORK):{form}}"
            for name, ptid in places.items():
                added = 4 * (name in ("N.Y.C.", "PLANT"))
                usual = {"damlbmp": 30, "rtlbmp": 40, "realtime": 50 + at.minute}[report] + added
                price = corrections.get((report, at, name), usual)
                rows.append(f"{stamp},{name},{ptid},{price}.00,1.00,{-added}.00\n")
        return f"{HEADER}\n{''.join(rows)}".encode() if rows else b""

    def stamps(self, report, day):
        start, now = day_start(day), self.now.astimezone(UTC)
        if report == "damlbmp":
            return hours_of(day) if now >= start - 13 * HOUR else []
        if report == "rtlbmp":
            return [hour for hour in hours_of(day) if hour <= now]
        ends = (hour + timedelta(minutes=n) for hour in hours_of(day) for n in range(5, 65, 5))
        return [at for at in ends if at <= now or (at <= now + 2.5 * HOUR and not at.minute % 15)]


@contextmanager
def serving(now):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    site = server.site = Site(now)
    site.new, site.old = (f"http://127.0.0.1:{server.server_port}/{it}" for it in ("new", "old"))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield site
    finally:
        server.shutdown()
        server.server_close()
