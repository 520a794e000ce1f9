"""Read many stored bids and schedules at once, without making an event of each.

msgspec only splits the JSON. Each different value is then checked once, by the type that its event
gives it. Whatever this reader does not take is left to `parse_event`.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import msgspec
from pydantic import TypeAdapter

from gridcredit.events import RejectedEvent, parse_event
from gridcredit.events.limits import BLOCKS, NAME_CHARACTERS
from gridcredit.events.names import Name
from gridcredit.events.numbers import Number, Quantity
from gridcredit.events.times import Hour, Instant
from gridcredit.events.transactions import Bid, Kind
from gridcredit.ledger.bulk import DayFacts
from gridcredit.ledger.transaction import Route, TransactionFacts
from gridcredit.tariff.calendar import market_day

_REMEMBERED = 1 << 16


class _Block(msgspec.Struct, gc=False):
    mwh: Any
    price: Any


class _Row(msgspec.Struct, gc=False):
    type: Literal["bid", "bid_withdrawn", "dam_schedule", "rt_schedule"]
    id: str
    time: str
    customer: str
    bid: str
    hour: str
    market: Literal["DAM", "HAM", None] = None
    kind: Kind | None = None
    location: str | None = None
    source: str | None = None
    sink: str | None = None
    blocks: Annotated[list[_Block], msgspec.Meta(max_length=BLOCKS)] | None = None
    cts: tuple[Any, Any, Any, Any] | None = None
    mwh: Any = None


class _Checked(dict[Any, Any]):
    """By their text, the values of a type that were found valid."""

    def __init__(self, kind: Any) -> None:
        self._read = TypeAdapter(kind).validator.validate_python

    def __missing__(self, text: Any) -> Any:
        value = self._read(text)
        if len(self) >= _REMEMBERED:
            self.clear()
        if text not in (0, 1):  # JSON's false and true would find those.
            self[text] = value
        return value


_split = msgspec.json.Decoder(list[_Row], float_hook=str).decode  # A fraction keeps its digits.
_read_names = TypeAdapter(list[Name]).validator.validate_python
_read_instants = TypeAdapter(list[Instant]).validator.validate_python
_prices, _quantities, _hours = _Checked(Number), _Checked(Quantity), _Checked(Hour)
_routes: dict[tuple[object, ...], Route] = {}


def read_trades(messages: Sequence[bytes]) -> DayFacts | None:
    """Return the facts in some messages, if all are plainly of one customer's day of trading."""
    try:
        rows = _split(b"[%b]" % b",".join(messages))
        return _facts(rows, messages) if len(rows) == len(messages) else None
    except (msgspec.DecodeError, RejectedEvent, ValueError, TypeError, RecursionError):
        return None


def _facts(rows: list[_Row], messages: Sequence[bytes]) -> DayFacts | None:
    hours = [_hours[row.hour] for row in rows]
    [day] = set(map(market_day, set(hours)))
    [customer] = set(_names(list({row.customer for row in rows})))
    ids, bids = _names([row.id for row in rows]), _names([row.bid for row in rows])
    texts = list({row.time for row in rows})
    times = dict(zip(texts, _read_instants(texts), strict=True))
    prices, quantities = _prices, _quantities
    slots: list[str] = []
    facts: list[tuple[Any, ...]] = []
    for row, id, message in zip(rows, ids, messages, strict=True):
        time = times[row.time]
        if (slot := row.type) == "bid":
            blocks, cts, market = row.blocks, row.cts, row.market or ""
            form = market, row.kind, row.location, row.source, row.sink, blocks is None, not cts
            route = _routes.get(form) or _learn_route(form, message)
            curve = []
            for block in blocks or ():
                curve.append((prices[block.price], quantities[block.mwh]))
            quarters = tuple(map(quantities.__getitem__, cts)) if cts else ()
            slots.append(market)
            facts.append((time, id, route, tuple(curve), quarters))
        elif slot != "bid_withdrawn":
            slots.append(slot)
            facts.append((time, id, quantities[row.mwh]))
        elif row.market:
            slots.append(row.market)
            facts.append((time, id, (), (), ()))
        else:
            return None
    shared = map(dict[str, str]().setdefault, bids, bids)  # A bid's hours keep one text.
    return DayFacts(customer, day, ids, list(zip(shared, hours, strict=True)), slots, facts)


def _names(texts: list[str]) -> list[str]:
    """Most names have no space to strip, and that is quick to see for all of them together."""
    joined = "".join(texts)
    is_plain = joined.isprintable() and " " not in joined and all(texts)
    return texts if is_plain and max(map(len, texts)) <= NAME_CHARACTERS else _read_names(texts)


def _learn_route(form: tuple[object, ...], message: bytes) -> Route:
    """Have `parse_event` judge the first bid of each form, and spell its places."""
    record, bid = TransactionFacts(""), parse_event(message)
    assert isinstance(bid, Bid)
    record.record_bid(bid)
    if len(_routes) >= _REMEMBERED:
        _routes.clear()
    _routes[form] = record.route
    return record.route
