"""NYISO's capacity rules, as pure functions: no I/O, no clock, and exact fractions.

Quantities are MW, prices are $/kW-month, and a month is the `date` of its first day. Each rule
writes its steps, and any doubt about its answer, to the `Working` that it is given.
"""
