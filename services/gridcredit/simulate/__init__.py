"""A seeded synthetic market. It reads no file and no clock, and keeps money in whole cents.

`customers` and `prices` set the scene, `bids` plans a day's trading, and `trading` and `accounts`
tell it as events. `business` gives the other components their facts. `Market` merges the days in
time order.
"""

from gridcredit.simulate.market import Market
from gridcredit.simulate.timeline import Fields, Phase, Timed, encode

__all__ = ["Fields", "Market", "Phase", "Timed", "encode"]
