"""Reconcile a statement with what Redis holds."""

from gridcredit.library.reconciling import Reconciliation
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._board import read_board
from gridcredit.store.queries._ledgers import Ledgers
from gridcredit.store.queries._past import read_history


async def reconcile_stored(found: Reconciliation, database: Database, ledgers: Ledgers) -> None:
    """Compare every group with what Redis holds."""
    known = (await read_board(database)).totals
    for (customer, at), rows in found.groups.items():
        if customer not in known:
            found.add_stranger(rows, list(known))
        elif at:
            history = await read_history(database, customer, at)
            found.add(rows, history.ledger_at(at), history.doubts())
        else:
            async with ledgers.view(customer) as view:
                found.add(rows, view.ledger, view.warnings)
