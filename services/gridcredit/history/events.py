"""The events that state a history's prices."""

import hashlib
import json
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any

import polars as pl

from gridcredit.files.prices.frame import PriceHistory
from gridcredit.history.coverage import gap_warnings
from gridcredit.locations import ZONE_NAMES
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import format_cents


def within(history: PriceHistory, start: datetime | None, end: datetime | None) -> PriceHistory:
    """Return the prices of the hours from `start` to before `end`."""
    frame, rtc = history.frame, history.rtc
    if start:
        frame, rtc = frame.filter(pl.col("hour") >= start), rtc.filter(pl.col("end") > start)
    if end:
        frame, rtc = frame.filter(pl.col("hour") < end), rtc.filter(pl.col("end") <= end)
    return PriceHistory(frame, history.warnings, rtc)


def price_events(history: PriceHistory, made: datetime) -> Iterator[dict[str, Any]]:
    """Yield a `prices` event for each market and hour, then a `ham_closed` for each RTC hour."""
    rows = history.frame.iter_rows()
    for (market, hour), prices in groupby(rows, lambda row: row[:2]):
        lbmp = {ZONE_NAMES.get(name, name): format_cents(cents) for *_, name, cents in prices}
        yield _event("prices", made, {"market": market, "hour": local_text(hour), "lbmp": lbmp})
    whole = _quarters(history).filter(pl.col("cents").list.len() == 4)
    for hour, prices in groupby(whole.iter_rows(), lambda row: row[0]):
        rtc = {ZONE_NAMES.get(name, name): [*map(format_cents, four)] for _, name, four in prices}
        yield _event("ham_closed", made, {"hour": local_text(hour), "rtc": rtc})


def event_warnings(
    history: PriceHistory, start: datetime | None, end: datetime | None
) -> list[str]:
    """Say which hours have no event, and that RTC prices are not final ones."""
    warnings = []
    for market in ("DAM", "RT"):
        rows = history.frame.filter(market=market)
        warnings += gap_warnings(rows, f"missing {market} hours", start, end)
    if not history.rtc.is_empty():
        warnings.append(
            "RTC prices are advisory, so they give ham_closed events and no real-time prices"
        )
        lengths = _quarters(history)["cents"].list.len()
        if short := (lengths < 4).sum():
            warnings.append(f"RTC hours left out at a location that lacks a quarter: {short:,}")
    return warnings


def _quarters(history: PriceHistory) -> pl.DataFrame:
    hour = (pl.col("end") - timedelta(minutes=15)).dt.truncate("1h").alias("hour")
    return history.rtc.group_by(hour, "location", maintain_order=True).agg("cents")


def _event(kind: str, made: datetime, fields: dict[str, Any]) -> dict[str, Any]:
    digest = hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()
    return {"type": kind, "id": f"{kind}-{digest[:16]}", "time": local_text(made)} | fields
