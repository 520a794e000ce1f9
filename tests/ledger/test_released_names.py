"""The ledger's released methods still give True, False and None, and its bulk reader works."""

import pytest
from gridcredit.ledger.bulk import record_all
from gridcredit.store.trades import read_trades

from gridcredit.events import event_from, parse_event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.ledger.book import TRANSACTION_EVENTS
from gridcredit.ledger.facts import FactTable
from gridcredit.ledger.prices import HourPrices
from gridcredit.ledger.transaction import Record
from tests.support.events import (
    Story,
    bid,
    encoded,
    event,
    flowed,
    prices,
    rates,
    retraction,
    scheduled,
    settlement,
    withdrawn,
)

RULES = load_rules()
PAYMENT = {"customer": "ACME", "scope": "external", "reference": "r", "amount": "1"}


def book():
    return Ledger(RULES).book("ACME")


@pytest.mark.parametrize(
    ("method", "fields", "more"),
    [
        (Ledger(RULES).take, lambda: scheduled("B", 1), ()),
        (book().record, lambda: scheduled("B", 1), ()),
        (Ledger(RULES).market.record, rates, ()),
        (FactTable().record, rates, ({},)),
        (HourPrices().record, lambda: prices("DAM", PJM=1), ()),
        (book().owed["external"].record_settlement, lambda: settlement("external", 1), ()),
        (book().owed["external"].record_payment, lambda: event("payment", **PAYMENT), ()),
        (Record("B").record_bid, lambda: bid("B", "import", (1, 1)), ()),
        (Record("B").record_withdrawal, lambda: withdrawn("B"), ()),
        (Record("B").record_dam_schedule, lambda: scheduled("B", 1), ()),
        (Record("B").record_rt_schedule, lambda: flowed("B", 1), ()),
    ],
)
def test_a_fact_wins_loses_or_is_known(method, fields, more):
    earlier, later = event_from(fields()), event_from(fields())
    assert [method(it, *more) for it in (later, earlier, later)] == [True, False, None]


def test_the_table_of_transaction_events_records():
    record, schedule = Record("B"), event_from(scheduled("B", 7))
    assert TRANSACTION_EVENTS[type(schedule)](record, schedule) is True
    record.record_fact("rt_schedule", (schedule.time, "x", 5))
    assert (record.scheduled_mwh, record.actual_mwh) == (7, 5)


def test_trades_that_are_read_in_bulk_give_the_same_figures():
    first = rates(), prices("DAM", PJM=30, NPX=10), bid("I", "import", (10, 1))
    trades = [bid("W", "wheel", (5, 2)), bid("X", "export", (3, 40)), scheduled("X", 2)]
    trades += flowed("X", 1), withdrawn("I"), bid("C", "export", market="HAM", cts=["4"] * 4)
    ledger, found = Story(*first).ledger, read_trades([encoded(it) for it in trades])
    assert record_all(ledger, found)
    assert ledger.totals() == Story(*first, *trades).ledger.totals()
    assert not record_all(Ledger(RULES), found)
    ledger.record(parse_event(encoded(retraction(trades[0]))))
    assert not record_all(ledger, found)
    assert read_trades([encoded(rates())]) is read_trades([b"{"]) is None
