"""The events that state a history's prices."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

import polars as pl

from gridcredit.files.prices.events import Fields, hourly_events, rtc_warnings
from gridcredit.files.prices.frame import PriceHistory
from gridcredit.history.coverage import gap_warnings
from gridcredit.tariff.calendar import local_text


def within(history: PriceHistory, start: datetime | None, end: datetime | None) -> PriceHistory:
    """Return the prices of the hours from `start` to before `end`."""
    frame, rtc = history.frame, history.rtc
    if start:
        frame, rtc = frame.filter(pl.col("hour") >= start), rtc.filter(pl.col("end") > start)
    if end:
        frame, rtc = frame.filter(pl.col("hour") < end), rtc.filter(pl.col("end") <= end)
    parts = history.components
    if parts is not None and start:
        parts = parts.filter(pl.col("hour") >= start)
    if parts is not None and end:
        parts = parts.filter(pl.col("hour") < end)
    return replace(history, frame=frame, rtc=rtc, components=parts)


def price_events(history: PriceHistory, made: datetime) -> Iterator[dict[str, Any]]:
    """Yield a `prices` event for each market and hour, then a `ham_closed` for each RTC hour."""
    return (stamped(fields, made) for fields in hourly_events(history))


def event_warnings(
    history: PriceHistory, start: datetime | None, end: datetime | None
) -> list[str]:
    """Say which hours have no event, and that RTC prices are not final ones."""
    warnings = []
    for market in ("DAM", "RT"):
        rows = history.frame.filter(market=market)
        warnings += gap_warnings(rows, f"missing {market} hours", start, end)
    return warnings + rtc_warnings(history)


def stamped(fields: Fields, made: datetime) -> Fields:
    """Return an event with its `time`, and an `id` that equal fields share."""
    kind, stated = fields["type"], {name: it for name, it in fields.items() if name != "type"}
    digest = hashlib.sha256(json.dumps(stated, sort_keys=True).encode()).hexdigest()
    return {"type": kind, "id": f"{kind}-{digest[:16]}", "time": local_text(made)} | stated
