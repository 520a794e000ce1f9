"""Made-up figures in the layouts of NYISO's files."""

import io
from collections import defaultdict
from datetime import date, timedelta
from zipfile import ZIP_DEFLATED, ZipFile

from gridcredit.demo.samples.saving import Rows, as_csv, as_workbook
from gridcredit.locations import ZONE_NAMES
from gridcredit.simulate.market import DEFAULT_DAY
from gridcredit.simulate.prices import SyntheticPrices
from gridcredit.tariff.calendar import NEW_YORK, hours_of
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.rules import RuleBook

_DAYS = [date(2024, 12, 1) + timedelta(days) for days in range(90)]
_REPORTS = {"dam": ("day-ahead", "damlbmp"), "rt": ("real-time", "rtlbmp")}
_PRICE_COLUMNS = (
    *("Time Stamp", "Name", "LBMP ($/MWHr)"),
    *("Marginal Cost Losses ($/MWHr)", "Marginal Cost Congestion ($/MWHr)"),
)
_ANCILLARY_COLUMNS = (
    *("Time Stamp", "Time Zone", "Name"),
    *("10 Min Spinning Reserve ($/MWHr)", "NYCA Regulation Capacity ($/MWHr)"),
)

_BUSES = """ptid,name,customer,zone,kind
900401,ACME_VL_NYC,ACME,N.Y.C.,virtual_load
900402,ACME_VS_WEST,ACME,WEST,virtual_supply
"""
_UPLOAD = """BID_TYPE=LOAD_BID&
USERID=example&
PASSWORD=not-a-password&
DATA_ROWS=1&
ACME_VL_NYC,01/22/2025 17:00,,,30,180,20,240,,,,,,
"""
_DOWNLOAD = """TIME_STAMP=01/21/2025 10:30
BID_TYPE=LOAD_SCH
DATA_ROWS=1
"ACME_VL_NYC",900401,"01/22/2025 17:00",,,30,180,20,240,,,"",,,,,7001,50,,,"BID ACCEPTED",""
"""
_HOLDINGS = """type,customer,tcc,side,term,first_month,poi,pow,mw,price,day
tcc_award,ACME,T-1,purchase,one_year,2025-05,WEST,HUD VL,30,8587.80,
clock,,,,,,,,,,2025-03-01
"""
_TERM = "1,Summer 2025 - Winter 2025-2026,05/01/2025,04/30/2026,12"
_POINTS = ("61752,WEST,WEST", "61758,HUD VL,HUD VL")


def price_files(rules: RuleBook) -> dict[str, bytes]:
    """Three months' archives of both markets, and one day as two exports."""
    source, files = SyntheticPrices(1, rules), {}
    months: dict[str, dict[str, bytes]] = defaultdict(dict)
    for market, (folder, report) in _REPORTS.items():
        for day in _DAYS:
            archive = f"prices/{folder}/{day:%Y%m}01{report}_zone_csv.zip"
            months[archive][f"{day:%Y%m%d}{report}_zone.csv"] = as_csv(_prices(source, market, day))
    for archive, members in months.items():
        with ZipFile(packed := io.BytesIO(), "w", ZIP_DEFLATED) as zipped:
            for name, content in members.items():
                zipped.writestr(name, content)
        files[archive] = packed.getvalue()
    files["export-1.xlsx"] = as_workbook("export", _prices(source, "dam", DEFAULT_DAY))
    files["export-2.csv"] = as_csv(_prices(source, "rt", DEFAULT_DAY))
    return files


def _prices(source: SyntheticPrices, market: str, day: date) -> Rows:
    """What a location costs above the west is all congestion."""
    yield _PRICE_COLUMNS
    for hour in source.day(day):
        stamp, cents = f"{hour.hour.astimezone(NEW_YORK):%m/%d/%Y %H:%M}", getattr(hour, market)
        for location, price in cents.items():
            parts = price, 0, cents["A"] - price
            yield stamp, ZONE_NAMES.get(location, location), *map(format_cents, parts)


def nyiso_files() -> dict[str, bytes]:
    """Virtual bids of the MIS, a TCC auction's results, and a day of ancillary prices."""
    nodal = [f"{point},{price}" for point, price in zip(_POINTS, (-1000, 8000), strict=True)]
    texts = {
        "buses.csv": _BUSES,
        "upload.txt": _UPLOAD,
        "download.txt": _DOWNLOAD,
        "holdings.csv": _HOLDINGS,
        "round-4/nodal-prices.csv": _results(
            "Nodal Price", "PTID,PTID Name,Zone,Nodal Price ($/TCC-Period Duration)", nodal
        ),
        "round-4/awards.csv": _results(
            "Summary of Awards",
            "POI,POI Name,POI Zone,POW,POW Name,POW Zone,Award Type,TCCs Awarded,MCP ($/TCC)",
            [f"{','.join(_POINTS)},Bid,30,9000"],
        ),
        "activations.csv": f"day,activations\n{DEFAULT_DAY},2\n",
    }
    return {name: text.encode() for name, text in texts.items()} | {
        f"damasp/{DEFAULT_DAY:%Y%m%d}damasp.csv": as_csv(_ancillary(range(1), 5)),
        f"rtasp/{DEFAULT_DAY:%Y%m%d}rtasp.csv": as_csv(_ancillary(range(5, 65, 5), 8)),
    }


def _results(title: str, columns: str, rows: list[str]) -> str:
    return "\n".join(
        [
            f"{title}\n\nSpring 2025\nCentralized TCC Auction\nRound 4 - One Year TCCs",
            'Version #1\nCurrent Status - Approved\n"Posted: February 27, 2025"\n',
            f"Period ID,Period Name,Start Date,End Date,Period Duration (# of months),{columns}",
            *(f"{_TERM},{row}" for row in rows),
            "\nReport Created:,02/27/2025 12:00:00\n",
        ]
    )


def _ancillary(minutes: range, price: int) -> Rows:
    yield _ANCILLARY_COLUMNS
    for hour in hours_of(DEFAULT_DAY):
        for minute in minutes:
            at = (hour + timedelta(minutes=minute)).astimezone(NEW_YORK)
            for zone, reserve in (("CAPITL", price), ("WEST", price - 2)):
                yield f"{at:%m/%d/%Y %H:%M:%S}", at.tzname(), zone, reserve, price * 2
