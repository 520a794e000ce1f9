"""The fields of the events that state a history's prices, but for `id` and `time`."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import groupby
from typing import Any

import polars as pl

from gridcredit.files.prices.frame import PriceHistory
from gridcredit.locations import ZONE_NAMES
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import format_cents

Fields = dict[str, Any]


def hourly_events(history: PriceHistory) -> Iterator[Fields]:
    """Yield a `prices` event for each market and hour, then a `ham_closed` for each RTC hour."""
    rows = history.frame.iter_rows()
    for (market, hour), prices in groupby(rows, lambda row: row[:2]):
        lbmp = {ZONE_NAMES.get(name, name): format_cents(cents) for *_, name, cents in prices}
        yield {"type": "prices", "market": market, "hour": local_text(hour), "lbmp": lbmp}
    whole = _quarters(history).filter(pl.col("cents").list.len() == 4)
    for hour, prices in groupby(whole.iter_rows(), lambda row: row[0]):
        rtc = {ZONE_NAMES.get(name, name): [*map(format_cents, four)] for _, name, four in prices}
        yield {"type": "ham_closed", "hour": local_text(hour), "rtc": rtc}


def rtc_warnings(history: PriceHistory) -> list[str]:
    """Say that RTC prices are not final ones, and how many of their hours have no event."""
    if history.rtc.is_empty():
        return []
    warnings = ["RTC prices are advisory, so they give ham_closed events and no real-time prices"]
    if short := (_quarters(history)["cents"].list.len() < 4).sum():
        warnings.append(f"RTC hours left out at a location that lacks a quarter: {short:,}")
    return warnings


def _quarters(history: PriceHistory) -> pl.DataFrame:
    hour = (pl.col("end") - timedelta(minutes=15)).dt.truncate("1h").alias("hour")
    return history.rtc.group_by(hour, "location", maintain_order=True).agg("cents")
