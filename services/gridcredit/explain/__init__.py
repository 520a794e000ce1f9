"""26.4.1: what makes up a customer's requirement, and why it changed. No I/O and no clock."""

from gridcredit.explain.change import Change, explain_change
from gridcredit.explain.history import Entry, History
from gridcredit.explain.statement import Explanation, Selection, explain

__all__ = ["Change", "Entry", "Explanation", "History", "Selection", "explain", "explain_change"]
