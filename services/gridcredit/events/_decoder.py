"""The one decoder of live and stored messages. Bids and schedules become light structs.

msgspec only splits the JSON. Each value is then checked by the type that its model gives it, and
values that recur are checked once. The models stay the contract: `parse_event` reads every other
type and anything unusual, and words every rejection.
"""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, cast, get_args

import msgspec
from pydantic import TypeAdapter

from gridcredit.events.base import Event
from gridcredit.events.limits import NAME_CHARACTERS
from gridcredit.events.names import Name
from gridcredit.events.numbers import Number, Quantity
from gridcredit.events.parse import RejectedEvent, parse_event
from gridcredit.events.times import Hour, Instant
from gridcredit.events.transactions import Bid, BidWithdrawn, DamSchedule, Kind, RtSchedule

_LONGEST = 4000
_DEEPEST = 190
_NEVER_LARGE = 2 * _DEEPEST
"""It takes two bytes to nest one level deeper."""
_ANY_HOUR = "2025-01-01T00:00:00Z"


class DecodedBlock(msgspec.Struct, gc=False, forbid_unknown_fields=True):
    """As `Block`."""

    mwh: Any
    price: Any


class _DecodedTrade(msgspec.Struct, gc=False, forbid_unknown_fields=True, tag_field="type"):
    """A field of type `Any` is split off as text, and `decode_event` gives it its model's type."""

    id: Annotated[str, msgspec.Meta(min_length=1, max_length=NAME_CHARACTERS)]
    time: Any
    customer: str
    bid: str
    hour: Any


class DecodedBid(_DecodedTrade, tag="bid"):
    """As `Bid`."""

    type: ClassVar = "bid"
    topic: ClassVar = Bid.topic
    market: Literal["DAM", "HAM"]
    kind: Kind
    location: str | None = None
    source: str | None = None
    sink: str | None = None
    blocks: tuple[DecodedBlock, ...] | None = None
    cts: tuple[Any, ...] | None = None


class DecodedWithdrawal(_DecodedTrade, tag="bid_withdrawn"):
    """As `BidWithdrawn`."""

    type: ClassVar = "bid_withdrawn"
    topic: ClassVar = BidWithdrawn.topic
    market: Literal["DAM", "HAM"]


class DecodedDamSchedule(_DecodedTrade, tag="dam_schedule"):
    """As `DamSchedule`."""

    type: ClassVar = "dam_schedule"
    topic: ClassVar = DamSchedule.topic
    mwh: Any


class DecodedRtSchedule(_DecodedTrade, tag="rt_schedule"):
    """As `RtSchedule`."""

    type: ClassVar = "rt_schedule"
    topic: ClassVar = RtSchedule.topic
    mwh: Any


DecodedTrade = DecodedBid | DecodedWithdrawal | DecodedDamSchedule | DecodedRtSchedule
DecodedEvent = Event | DecodedTrade
Trade = Bid | BidWithdrawn | DamSchedule | RtSchedule | DecodedTrade
"""A bid, a withdrawal or a schedule, in either form. Tell them apart by their `type`."""
TRADE_CLASSES = frozenset(get_args(Trade))


class _Checked(dict[Any, Any]):
    """Values that passed a check, by what the JSON held. A value that recurs is one object."""

    __slots__ = ("_check", "_most")

    def __init__(self, check: Callable[[Any], Any], most: int = 1 << 12) -> None:
        self._check, self._most = check, most

    def __missing__(self, given: Any) -> Any:
        value = self._check(given)
        if len(self) >= self._most:
            self.clear()
        if type(given) is not int or given not in (0, 1):  # JSON's false and true would find those.
            self[given] = value
        return value


def _check_fraction(digits: str) -> str:
    """Keep a JSON fraction as text, since a float would lose digits."""
    _prices[digits]
    return digits


def _check_form(form: tuple[Any, ...]) -> tuple[str | None, ...] | None:
    """Have the model judge a bid of this form, and return its places if it respells them."""
    market, kind, location, source, sink, has_blocks, quarters = form
    sample = {
        "type": "bid",
        "id": "any",
        "time": _ANY_HOUR,
        "customer": "any",
        "bid": "any",
        "hour": _ANY_HOUR,
        "market": market,
        "kind": kind,
        "location": location,
        "source": source,
        "sink": sink,
        "blocks": [] if has_blocks else None,
        "cts": None if quarters is None else [0] * quarters,
    }
    bid = cast(Bid, parse_event(msgspec.json.encode(sample)))
    places = bid.location, bid.source, bid.sink
    return None if places == (location, source, sink) else places


_check_name = TypeAdapter(Name).validator.validate_python
_names = _Checked(_check_name)
_instants = _Checked(TypeAdapter(Instant).validator.validate_strings)
_hours = _Checked(TypeAdapter(Hour).validator.validate_strings)
_prices = _Checked(TypeAdapter(Number).validator.validate_python, 1 << 16)
_quantities = _Checked(TypeAdapter(Quantity).validator.validate_python, 1 << 16)
_fractions = _Checked(_check_fraction, 1 << 16)
_forms = _Checked(_check_form)
_split = msgspec.json.Decoder(DecodedTrade, float_hook=_fractions.__getitem__).decode


def decode_event(message: bytes) -> DecodedEvent:
    """Return the event that a message holds, or raise `RejectedEvent` as `parse_event` would."""
    if len(message) > _NEVER_LARGE and _is_large(message):
        return parse_event(message)
    try:
        trade: DecodedTrade = _split(message)
        if " " in trade.id or not trade.id.isprintable():  # Ids do not recur, and most are plain.
            trade.id = _check_name(trade.id)
        trade.time = _instants[trade.time]
        trade.customer = _names[trade.customer]
        trade.bid = _names[trade.bid]
        trade.hour = _hours[trade.hour]
        if type(trade) is DecodedBid:
            _check_bid(trade)
        elif type(trade) is DecodedDamSchedule or type(trade) is DecodedRtSchedule:
            trade.mwh = _quantities[trade.mwh]
    except (msgspec.DecodeError, RejectedEvent, ValueError, TypeError):
        return parse_event(message)
    return trade


def _check_bid(bid: DecodedBid) -> None:
    blocks, cts = bid.blocks, bid.cts
    quarters = None if cts is None else len(cts)
    form = bid.market, bid.kind, bid.location, bid.source, bid.sink, blocks is not None, quarters
    if respelt := _forms[form]:
        bid.location, bid.source, bid.sink = respelt
    for block in blocks or ():
        block.mwh = _quantities[block.mwh]
        block.price = _prices[block.price]
    if cts:
        bid.cts = tuple(map(_quantities.__getitem__, cts))


def _is_large(message: bytes) -> bool:
    """Tell whether a message could pass a limit of `parse_event` that msgspec does not have.

    Those are on its bytes, its blocks, the digits of an integer (4,300) and nesting (200).
    """
    return len(message) > _LONGEST or message.count(b"{") + message.count(b"[") > _DEEPEST
