"""Keep a partition's stored positions and totals equal to its ledger's."""

from collections.abc import Mapping

from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.totals import NO_FIGURES
from gridcredit.store.layout._batch import Batch
from gridcredit.store.layout._records import compact_json


def write_positions(batch: Batch, amounts: Mapping[str, int]) -> None:
    """Store the cents of some positions, by their fields. One of 0 is not kept."""
    key, held = batch.lease.keys.positions, (pair for pair in amounts.items() if pair[1])
    batch.write_many("HSET", key, [part for pair in held for part in pair])
    batch.write_many("HDEL", key, [field for field, cents in amounts.items() if not cents])


def changed_totals(ledger: Ledger, stored: Mapping[str, Totals]) -> dict[str, Totals]:
    """Return the figures of the touched customers that differ from the stored."""
    changed = {}
    for customer in sorted(ledger.touched):
        if customer in ledger.books:
            totals = ledger.books[customer].totals()
            if totals != stored.get(customer):
                changed[customer] = totals
        elif customer in stored:
            changed[customer] = NO_FIGURES
    return changed


def write_totals(
    batch: Batch, ledger: Ledger, stored: dict[str, Totals], changed: Mapping[str, Totals]
) -> dict[str, str]:
    """Store the `changed` figures, and note them in `stored`. Return their report entries."""
    keys, fields, entries = batch.lease.keys, list[str](), {}
    for customer, totals in changed.items():
        entries[customer] = compact_json(totals.to_json())
        if customer in ledger.books:
            stored[customer] = totals
            fields += (customer, entries[customer])
        else:
            del stored[customer]
            batch.write("HDEL", keys.totals, customer)
            batch.write("HSET", keys.owners, customer, "")  # Its retractions must still be loaded.
    batch.write_many("HSET", keys.totals, fields)
    return entries
