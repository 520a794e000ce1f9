"""One customer as the topics have it, which may be ahead of what the monitor has stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from gridcredit.admission._admission import Admission
from gridcredit.admission._classify import FOR_THE_GATE, Verdict, classify
from gridcredit.bus import MARKET, Bus, Incoming, TopicPartition, partition_of
from gridcredit.events import Event
from gridcredit.events.batches import BidBatch
from gridcredit.events.calls import CureConfirmed
from gridcredit.events.catalog import CUSTOMER_TOPICS
from gridcredit.events.market import Clock
from gridcredit.events.profiles import CustomerProfile
from gridcredit.ledger import Ledger, UnknownCustomer
from gridcredit.ledger.book import Book
from gridcredit.ledger.ledger import owner_of
from gridcredit.office._unread import offsets_reached, read_from, valid_events
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import LIVE, Progress
from gridcredit.store.logs._index import read_market_index
from gridcredit.store.queries._board import read_board, read_progress
from gridcredit.store.queries._decisions import pending_batches
from gridcredit.store.queries._ledgers import read_customer
from gridcredit.store.queries._status import STALE_AFTER_SECONDS
from gridcredit.tariff.calendar import local_day
from gridcredit.watch._state import AlertAndCallState
from gridcredit.watch.anomalies._names import NameIndex, folded


@dataclass
class Dossier:
    """A copy of the customer's book, free to be changed, and what else bears on a change."""

    customer: str
    ledger: Ledger
    now: datetime
    standing: AlertAndCallState
    names: dict[str, str | None]
    """Every customer, with its legal name."""
    progress: list[Progress | None]
    doubts: list[str] = field(default_factory=list)
    """Why the figures cannot be trusted."""
    unread: list[Event] = field(default_factory=list)
    """The customer's events that count, and that `standing` does not show yet."""
    bids_read: int | None = field(default=None, kw_only=True)
    """The offset up to which the customer's partition of the bids topic has been read."""

    @property
    def book(self) -> Book:
        """The priced book. It raises `UnknownCustomer`, naming any that may have been meant."""
        if self.customer not in self.ledger.books:
            error = UnknownCustomer(self.customer)
            if alike := self.alike(self.customer):
                error.args = (f"{error}. Did you mean {alike[0]!r}?",)
            raise error
        return self.ledger.priced(self.customer)

    @property
    def today(self) -> date:
        return self.ledger.market.today or local_day(self.now)

    @property
    def is_monitored(self) -> bool:
        """Whether a monitor has lately written the customer's figures."""
        count = len(self.progress)
        own = self.progress[partition_of(self.customer.encode(), count)] if count else None
        if own is None:
            return False
        return abs(self.now.timestamp() - own.recorded / 1000) <= STALE_AFTER_SECONDS

    def rivals(self, event: Event) -> list[Event]:
        """Return the other events that state the same fact, but for a bid's or a payment's."""
        if isinstance(event, CureConfirmed):
            known = self.ledger.confirmation(self.customer, event.call)
            return [known] if known and known.id != event.id else []
        book, key = self.ledger.books.get(self.customer), event.fact()
        if book is None or (subject := book.inputs.own.known(type(event), key[0])) is None:
            return []
        every = [*subject.facts.values(), *subject.beaten.values()]
        return [it for it in every if it.fact() == key and it.id != event.id]

    def alike(self, name: str) -> list[str]:
        """Return the other customers whose name or legal name is close to a name."""
        owners = {legal: each for each, legal in self.names.items() if legal}
        owners |= {each: each for each in self.names}
        same = [each for each in owners if folded(each) == folded(name)]
        found = dict.fromkeys(owners[each] for each in (*same, *NameIndex(owners).like(name)))
        return [each for each in found if each != self.customer]


async def read_stored(database: Database, customer: str, now: datetime) -> Dossier:
    """Return what Redis holds. The offsets are read first, so nothing can fall between the two."""
    progress, board = await read_progress(database), await read_board(database)
    legal = {name: its.legal_name for name, its in board.standings.items()}
    names = {name: legal.get(name) for name in board.totals}
    standing = board.standings.get(customer) or AlertAndCallState()
    if customer in board.totals:
        pending = await pending_batches(database, customer)  # Before they move to the ledger.
        view = await read_customer(database, customer)
        doubts = [*view.warnings, *map(_unjudged, pending)]
        return Dossier(customer, view.ledger, now, standing, names, progress, doubts)
    doubts = [f"no monitor has stored any figures of {customer} yet"]
    own = partition_of(customer.encode(), len(progress)) if progress else 0
    index = await read_market_index(database, own)
    ledger = Ledger(index.rules, lambda name: name == customer)
    await index.reader.load(ledger, [log for log in index.logs(LIVE) if log.day is None])
    return Dossier(customer, ledger, now, standing, names, progress, doubts)


async def read_unread(bus: Bus, dossier: Dossier) -> dict[TopicPartition, Sequence[Incoming]]:
    """Return what the monitors have yet to read: the customer's topics, and who else is new."""
    reached = offsets_reached(bus, dossier.progress, ["customers"], None)
    del reached[MARKET]
    reached |= offsets_reached(bus, dossier.progress, CUSTOMER_TOPICS, dossier.customer)
    unread = await read_from(bus, reached, dossier.doubts)
    bids = BidBatch.topic, partition_of(dossier.customer.encode(), bus.partitions)
    dossier.bids_read = unread[bids][-1].offset + 1 if unread.get(bids) else reached[bids]
    return unread


def catch_up(dossier: Dossier, unread: dict[TopicPartition, Sequence[Incoming]]) -> None:
    """Apply unread messages as the monitor will, and today's date if no monitor is running."""
    ledger = dossier.ledger
    admission = Admission(ledger)
    for event, message, arrival in valid_events(unread, len(dossier.progress)):
        arrival.closed = ledger.market.closed
        is_relevant = owner_of(event) in ("", dossier.customer)
        if is_relevant:
            found = admission.receive(event, message, arrival)
        else:
            found = classify(ledger, event, message, arrival)
        if owner_of(event) == dossier.customer and found.verdict is Verdict.ACCEPT:
            dossier.unread.append(event)
        if isinstance(event, CustomerProfile) and found.verdict is Verdict.ACCEPT:
            dossier.names[event.customer] = event.legal_name
        if isinstance(event, BidBatch) and found is FOR_THE_GATE and is_relevant:
            dossier.doubts.append(_unjudged(event.batch))
    today = local_day(dossier.now)
    if not dossier.is_monitored and (ledger.market.today or date.min) < today:
        ledger.apply(Clock(type="clock", id="today", time=dossier.now, day=today))
    ledger.reprice()


def _unjudged(batch: str) -> str:
    return f"the gate has yet to judge the batch {batch}"
