"""Two fictional customers. The rates are flat, so the figures are the same on any day."""

from datetime import date, datetime, time

from gridcredit.demo.samples.saving import Rows, as_csv, as_workbook
from gridcredit.simulate import encode
from gridcredit.simulate.market import DEFAULT_DAY
from gridcredit.simulate.prices import SyntheticPrices
from gridcredit.tariff.calendar import day_start, month_of
from gridcredit.tariff.rules import RuleBook

_RATES = {"ipd": "30.00", "epd": "25.00", "vsg": "40.00", "vlg": "35.00"}
_BIDS = (
    ("ACME", "VS-1", range(16, 20), "virtual_supply", "N.Y.C.", 500, 60),
    ("ACME", "IMP-1", range(17, 19), "import", "PJM", 400, 45),
    ("Birch Trading", "VL-1", range(7, 9), "virtual_load", "WEST", 200, 55),
)
_SUPPORT = ("customer", "unsecured", "collateral")


def tutorial_files(day: date, rules: RuleBook) -> dict[str, bytes]:
    """ACME needs $104,000 and has $75,000, until it posts more."""
    mistyped = "Birch Trading", "VL-2", _hour(day, 9), "DAM", "virtual_load", "WEST", "ten", 55
    return {
        "bids.xlsx": as_workbook("bids", [*_bids(day), mistyped]),
        "credit-support.csv": _support(),
        "rates.jsonl": _rates(day, rules),
        "more-collateral.csv": as_csv([_SUPPORT, ("ACME", 25_000, 110_000)]),
    }


def manual_files(rules: RuleBook) -> dict[str, bytes]:
    """The same book, on the day of the manual's examples."""
    return {
        "bids.csv": as_csv(_bids(DEFAULT_DAY)),
        "credit-support.csv": _support(),
        "rates.jsonl": _rates(DEFAULT_DAY, rules),
    }


def _hour(day: date, beginning: int) -> datetime:
    return datetime.combine(day, time(beginning))


def _bids(day: date) -> Rows:
    yield "customer", "bid", "hour", "market", "kind", "location", "mwh", "price"
    for customer, bid, hours, *rest in _BIDS:
        for beginning in hours:
            yield customer, bid, _hour(day, beginning), "DAM", *rest


def _support() -> bytes:
    return as_csv([_SUPPORT, ("ACME", 25_000, 50_000), ("Birch Trading", 10_000, 20_000)])


def _rates(day: date, rules: RuleBook) -> bytes:
    """It is timed long ago, so that any real table of its month replaces it."""
    table = SyntheticPrices(1, rules).rates(month_of(day), day_start(date(2020, 1, 1)))
    for chart, rate in _RATES.items():
        for groups in table[chart].values() if chart.endswith("pd") else [table[chart]]:
            groups.update(dict.fromkeys(groups, rate))
    return encode(table | {"id": f"sample-{table['id']}"}) + b"\n"
