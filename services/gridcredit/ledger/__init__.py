"""Facts in, positions and totals out. No I/O and no clock."""

from gridcredit.ledger.ledger import LateEvent, Ledger, UnknownCustomer
from gridcredit.ledger.totals import Totals

__all__ = ["LateEvent", "Ledger", "Totals", "UnknownCustomer"]
