"""What would happen if bids were made, or prices moved. No I/O, no clock, and nothing changes."""

from gridcredit.whatif.bids import read_bid
from gridcredit.whatif.fit import Check, check
from gridcredit.whatif.projection import Outlook, outlook, outlooks, soonest_first
from gridcredit.whatif.scenarios import PastDay, Scenario, Shock, read_shock
from gridcredit.whatif.standing import headroom
from gridcredit.whatif.stressed import Stressed, StressRun, stress, worst_first

__all__ = [
    "Check",
    "Outlook",
    "PastDay",
    "Scenario",
    "Shock",
    "StressRun",
    "Stressed",
    "check",
    "headroom",
    "outlook",
    "outlooks",
    "read_bid",
    "read_shock",
    "soonest_first",
    "stress",
    "worst_first",
]
