"""Reconcile a statement with a stored book."""

from collections import defaultdict
from datetime import datetime

from gridcredit.bus import partition_of
from gridcredit.explain.history import History, HistoryDeleted
from gridcredit.library.applying import bears_on
from gridcredit.library.reconciling import Reconciliation
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._board import read_board
from gridcredit.store.queries._ledgers import Ledgers
from gridcredit.store.queries._past import ReadLog, read_history, read_partition_past


async def reconcile_stored(
    found: Reconciliation, database: Database, ledgers: Ledgers, read_log: ReadLog | None = None
) -> None:
    """Compare every group with what Redis holds, or with the log if Redis has dropped its time."""
    known, count = (await read_board(database)).totals, await database.partitions()
    dropped: dict[tuple[int, datetime], list[str]] = defaultdict(list)
    for (customer, at), rows in found.groups.items():
        if customer not in known:
            found.add_stranger(rows, list(known))
        elif at:
            try:
                history = await read_history(database, customer, at)
            except HistoryDeleted:
                if read_log is None:
                    raise
                dropped[partition_of(customer.encode(), count), at].append(customer)
            else:
                history = history._under(ledgers.what_if)
                found.add(rows, history.ledger_at(at), history.doubts())
        else:
            async with ledgers.view(customer) as view:
                found.add(rows, view.ledger, view.warnings)

    for (partition, at), customers in dropped.items():  # One reading serves all its customers.
        only = customers[0] if len(customers) == 1 else None
        past = await read_partition_past(database, partition, at, only, until=at, read_log=read_log)
        for customer in customers:
            entries = [it for it in past.entries if bears_on(it.event, (customer,))]
            history = History(customer, ledgers.what_if or past.rules, entries)
            found.add(found.groups[customer, at], history.ledger_at(at), past.warnings)
