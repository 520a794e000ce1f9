"""Section 26.4 of NYISO's Services Tariff as pure functions: no I/O and no clock.

The formulas are exact under `money.exact()`, which the ledger holds while it calls them.
"""
