"""An id and a time for the events that state none."""

import hashlib
import json
from collections.abc import Hashable
from datetime import datetime
from typing import Any

from gridcredit.events import Event, RejectedEvent
from gridcredit.events.market import HamClosed, Prices
from gridcredit.events.transactions import TransactionEvent
from gridcredit.tariff.calendar import local_text


class Stamps:
    """Times events at one moment, and remembers their facts."""

    def __init__(self, moment: datetime) -> None:
        self.moment = moment
        self._stated: dict[Hashable, tuple[object, str]] = {}

    def completed(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Return the fields with an `id` and a `time`, if they lack either."""
        digest = hashlib.sha256(json.dumps(fields, sort_keys=True, default=str).encode())
        made = {"id": f"row-{digest.hexdigest()[:16]}", "time": local_text(self.moment)}
        return ({"type": fields["type"]} if "type" in fields else {}) | made | fields

    def check_alone(self, event: Event, place: str) -> None:
        """Refuse a second value of one fact where only a made-up stamp would choose."""
        facts = _facts(event)
        for key, value in facts.items():
            earlier, where = self._stated.get(key, (value, place))
            if earlier != value:
                raise RejectedEvent(
                    f"{where} gives another value of the same fact; "
                    "remove one, or give the correction a later `time`"
                )
        for key, value in facts.items():
            self._stated.setdefault(key, (value, place))


def _facts(event: Event) -> dict[Hashable, object]:
    if isinstance(event, Prices):
        return {(event.market, event.hour, event.time, at): it for at, it in event.lbmp.items()}
    if isinstance(event, HamClosed):
        return {("RTC", event.hour, event.time, at): it for at, it in event.rtc.items()}
    kind, fields = event.type.removesuffix("_withdrawn"), vars(event)
    names = ["customer", "time"]
    if isinstance(event, TransactionEvent):
        names += ["bid", "hour", "market"]
    elif kind in ("settlement", "payment"):
        names += ["scope", "day", "reference"]
    return {(kind, event.fact(), *map(fields.get, names)): fields | {"id": ""}}
