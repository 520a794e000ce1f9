"""Released functions of `watch` whose arguments have new names."""

from collections.abc import Iterator
from typing import Literal

from gridcredit.events.outputs import Alert, CollateralCall
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.book import Book
from gridcredit.tariff.rules import Rules
from gridcredit.watch._health import PartitionHealth
from gridcredit.watch.alerts._customer import CustomerAlerts
from gridcredit.watch.alerts._emitter import AlertEmitter
from gridcredit.watch.alerts._forecast import ShortfallForecast
from gridcredit.watch.calls._postings import PostingInProgress
from gridcredit.watch.calls._review import review_call

Timer = Literal["callable", "amendable", "covered", "incomplete", "curing", "fallen", "new_name"]


def of_calls(
    speaker: AlertEmitter,
    ledger: Ledger,
    book: Book,
    totals: Totals,
    rules: Rules,
    flux: PostingInProgress,
    *,
    in_doubt: bool,
) -> Iterator[Alert | CollateralCall]:
    """Now `review_call`."""
    return review_call(speaker, ledger, book, totals, rules, flux, in_doubt=in_doubt)


def customer_alerts(
    self: CustomerAlerts,
    speaker: AlertEmitter,
    book: Book,
    totals: Totals,
    everyone: PartitionHealth,
) -> Iterator[Alert]:
    """Now `CustomerAlerts.review`."""
    return self.review(speaker, book, totals, everyone)


def forecast_alerts(self: ShortfallForecast, speaker: AlertEmitter) -> Iterator[Alert]:
    """Now `ShortfallForecast.review`."""
    return self.review(speaker)
