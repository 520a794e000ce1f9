"""Which of an owner's events no figure reads on any day from a cut-off date on, but for their sums.

A type that is not named here always stays, so a new charge is right before it is lean. A charge
that comes to read further back must have its rule here changed with it.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from datetime import date, timedelta
from operator import itemgetter
from typing import Any, NamedTuple

from gridcredit.events import Event
from gridcredit.events._references import reference_key
from gridcredit.events.accounts import Payment, Settlement
from gridcredit.events.auctions import (
    AuctionClosed,
    EtaConversion,
    IcapAuthorization,
    TccAuthorization,
    TccBid,
)
from gridcredit.events.billing import EnergyCharge, EnergyMonth, WtscMonth
from gridcredit.events.calls import CureConfirmed
from gridcredit.events.corrections import AnyRetraction, MarketRetraction
from gridcredit.events.demand import AncillaryPrices
from gridcredit.events.icap import UcapPayment
from gridcredit.events.market import Rates
from gridcredit.events.support import AffiliatedGroup
from gridcredit.events.tcc_results import CongestionPrices
from gridcredit.events.tccs import CongestionPayment, CongestionRent, TccAward, TccPayment
from gridcredit.ledger.charges import OPENED_BY
from gridcredit.ledger.holdings import _before_returns
from gridcredit.ledger.ledger import Ledger
from gridcredit.tariff.calendar import month_of, month_start
from gridcredit.tariff.dsasp import like_period
from gridcredit.tariff.exemption import exemption_window
from gridcredit.tariff.periods import prior_equivalent_period
from gridcredit.tariff.rules import Rules
from gridcredit.tariff.tcc_mark import is_daily
from gridcredit.tariff.tcc_terms import term_end

_ENDED_TCCS = "ended TCCs"
_AUCTION_MARKETS: dict[type, str] = {
    TccBid: "tcc",
    TccAuthorization: "tcc",
    EtaConversion: "tcc",
    IcapAuthorization: "icap",
}


class _Unit(NamedTuple):
    """Events that go together or not at all, such as all those of one key."""

    events: list[Any]
    ledger: Ledger


class _Kind(NamedTuple):
    """How the facts of some types grow old."""

    unit: Callable[[Any], Hashable]
    day: Callable[[_Unit], date]
    """The last day that a unit is about."""
    first_read: Callable[[date, Rules], date] = lambda cutoff, _: cutoff
    """The first day that is read on the cut-off date, or on any later day."""
    spared: Callable[[Rules], int] = lambda _: 1
    """How many of the latest old units stay, for the formulas that fall back on the latest."""
    is_marked: bool = True
    """Whether a later event of an old unit needs the earlier ones back."""


def _its_day(unit: _Unit) -> date:
    day: date = unit.events[0].day
    return day


def _its_month(unit: _Unit) -> date:
    return month_start(unit.events[0].month)


def _last_timed(unit: _Unit) -> date:
    day: date = max(event.time for event in unit.events).date()
    return day


def _auction_day(unit: _Unit) -> date:
    first = unit.events[0]
    auction = _AUCTION_MARKETS[type(first)], first.auction
    subject = unit.ledger.market.facts.known(AuctionClosed, auction)
    closed: Any = subject and subject.facts.get(None)
    return closed.day if closed else date.max


def _tcc_end(unit: _Unit) -> date:
    """One that still needs credit, for want of its payment, has not ended."""
    first = unit.events[0]
    charges = unit.ledger.books[first.customer].charges
    positions = (charges.get((charge, first.tcc)) for charge in OPENED_BY[TccAward])
    if any(it and (it.cents or it.gaps) for it in positions):
        return date.max
    ends = (
        term_end(it.first_month, it.term) if type(it) is TccAward else it.day for it in unit.events
    )
    return max(ends)


def _exemption_start(cutoff: date, rules: Rules) -> date:
    rule = rules.import_exemption
    return exemption_window(cutoff, max(rule.months, rule.longer_months), rule)[0]


def _rents_start(cutoff: date, rules: Rules) -> date:
    """The average ends at the last day posted, which may itself lie a whole window back."""
    rule = rules.tcc_mark_to_market
    return cutoff - timedelta(days=2 * rule.days + rule.posting_lag_days + 1)


def _monthly(years_back: Callable[[Rules], int]) -> _Kind:
    def first_read(cutoff: date, rules: Rules) -> date:
        return month_start(prior_equivalent_period(cutoff, years_back(rules))[0])

    return _Kind(_key, _its_month, first_read, is_marked=False)


def _key(event: Event) -> Hashable:
    return event.fact()


def _auction(event: Any) -> Hashable:
    market = event.market if type(event) is AuctionClosed else _AUCTION_MARKETS[type(event)]
    return "auction", market, event.auction


_TCC = _Kind(
    lambda it: ("tcc", it.tcc),
    _tcc_end,
    lambda cutoff, rules: cutoff - timedelta(days=rules.tcc_mark_to_market.billing_lag_days + 1),
)
_AUCTION = _Kind(_auction, _auction_day)
_KINDS: dict[type, _Kind] = {
    Settlement: _Kind(lambda it: (it.type, it.day), _its_day, _exemption_start),
    Payment: _Kind(lambda it: (it.type, it.scope, reference_key(it.reference)), _last_timed),
    CongestionRent: _Kind(lambda it: (it.type, it.day), _its_day),
    CongestionPayment: _Kind(lambda it: (it.type, it.reference), _last_timed),
    UcapPayment: _Kind(lambda it: (it.type, it.reference), _last_timed),
    EnergyCharge: _Kind(_key, _its_day, spared=lambda it: it.energy.recent_days, is_marked=False),
    EnergyMonth: _monthly(lambda rules: rules.energy.years_back),
    WtscMonth: _monthly(lambda rules: rules.wtsc.years_back),
    CongestionPrices: _Kind(_key, _its_day, _rents_start, is_marked=False),
    AncillaryPrices: _Kind(
        _key,
        _its_day,
        lambda cutoff, rules: month_start(like_period(cutoff, rules.dsasp)[0]),
        is_marked=False,
    ),
    TccAward: _TCC,
    TccPayment: _TCC,
    **dict.fromkeys(_AUCTION_MARKETS, _AUCTION),
}
_LOSERS_STAY = (AnyRetraction, CureConfirmed, AffiliatedGroup, Settlement, Payment)


def marks_needed(ledger: Ledger, event: Event) -> list[str]:
    """Return the marks of the old events that a ledger needs back before it takes an event."""
    marks = [_mark_of(event)]
    if isinstance(event, MarketRetraction):
        marks.append(f"id {event.event}")
    if type(event) is CongestionRent and (book := ledger.books.get(event.customer)):
        billed: Any = book.inputs.own.all(CongestionRent)
        if not is_daily(billed) or event.day < min(billed):
            marks.append(_ENDED_TCCS)  # Days of their lives may now be missing from the record.
    return [mark for mark in marks if mark]


def _mark_of(event: Event) -> str | None:
    if type(event) is Rates:
        return f"rates {event.month}"
    kind = _AUCTION if type(event) is AuctionClosed else _KINDS.get(type(event))
    return str(kind.unit(event)) if kind and kind.is_marked else None


def old_events(
    ledger: Ledger, events: Sequence[Event], cutoff: date
) -> tuple[list[Event], set[str]]:
    """Return the old among all that a priced ledger has had of one owner, and their marks."""
    by_kind: dict[_Kind, dict[Hashable, _Unit]] = defaultdict(dict)
    old, counted, marks = list[Event](), list[Event](), set[str | None]()
    for event in events:
        if not ledger.retraction_of(event):
            counted.append(event)
            if kind := _KINDS.get(type(event)):
                by_kind[kind].setdefault(kind.unit(event), _Unit([], ledger)).events.append(event)
        elif event.time.date() < cutoff:
            old.append(event)
    for kind, units in by_kind.items():
        for unit in _old_units(kind, list(units.values()), cutoff, ledger.market.rules.rules):
            old += unit.events
            marks.update((_mark_of(unit.events[0]), _ENDED_TCCS if kind is _TCC else None))
    if tables := _replaced_tables(ledger, counted, cutoff):
        old += tables
        marks.update(map(_mark_of, (*tables, _table_of(ledger, cutoff))))
    gone = set(map(id, old))
    old += _old_losers([it for it in counted if id(it) not in gone], cutoff)
    marks.update(f"id {it.id}" for it in old if it.topic == "market")
    return old, {mark for mark in marks if mark}


def _old_units(
    kind: _Kind, units: list[_Unit], cutoff: date, rules: Sequence[Rules]
) -> list[_Unit]:
    """The first stays too, since it shows when a record began."""
    first_read = min(kind.first_read(cutoff, each) for each in rules)
    dated = sorted(((kind.day(unit), unit) for unit in units), key=itemgetter(0))
    return [unit for day, unit in dated if day < first_read][1 : -max(map(kind.spared, rules))]


def _table_of(ledger: Ledger, cutoff: date) -> Any:
    return next((it for it in ledger.market.tables if it.month <= month_of(cutoff)), None)


def _replaced_tables(ledger: Ledger, events: Sequence[Event], cutoff: date) -> list[Event]:
    """Return the tables of which the one for the cut-off date gives every rate and PTID anew."""
    tables = [event for event in events if type(event) is Rates]
    if not tables or not (latest := _table_of(ledger, cutoff)):
        return []
    rates, ptids = set(_rates_in(latest)), (latest.ptids or {}).items()
    months = {
        it.month
        for it in ledger.market.tables
        if it.month < latest.month
        and rates.issuperset(_rates_in(it))
        and (not it.ptids or (it.time < latest.time and it.ptids.items() <= ptids))
    }
    return [table for table in tables if table.month in months]


def _rates_in(table: Rates) -> Iterator[tuple[str, ...]]:
    for chart, by_bus in (("ipd", table.ipd), ("epd", table.epd)):
        yield from ((chart, bus, group) for bus, groups in by_bus.items() for group in groups)
    for chart, groups in (("vsg", table.vsg), ("vlg", table.vlg)):
        yield from ((chart, group) for group in groups)


def _old_losers(events: Sequence[Event], cutoff: date) -> Iterator[Event]:
    """Only a retraction can make one stand again. The last stays, to compare the next with."""
    by_key, compared = defaultdict(list), set(map(id, _before_returns(events)))
    for event in events:
        if not isinstance(event, _LOSERS_STAY) and id(event) not in compared:
            by_key[type(event), event.fact()].append(event)
    for rivals in (its for its in by_key.values() if len(its) > 2):
        ranked = [(event.rank(), event) for event in rivals]
        beaten = sorted({rank for rank, _ in ranked})[:-1]
        old = set([rank for rank in beaten if rank[0].date() < cutoff][:-1])
        yield from (event for rank, event in ranked if rank in old)
