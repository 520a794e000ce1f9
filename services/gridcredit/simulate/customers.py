"""The fictional customers, and how each trades."""

from itertools import product
from typing import NamedTuple

from gridcredit.events.transactions import Kind

_PLACES = (
    *("ACME", "ATLANTIS", "AVALON", "CAMELOT", "ELDORADO", "EREWHON"),
    *("LAPUTA", "LILLIPUT", "OZ", "RURITANIA", "UTOPIA", "XANADU"),
)
_TRADES = ("POWER", "GRID", "HYDRO", "WIND", "VOLT", "WATT")
_NAMES = [
    f"{place}-{_TRADES[(turn + n) % len(_TRADES)]}"
    for turn, (n, place) in product(range(len(_TRADES)), enumerate(_PLACES))
]
_STYLES: tuple[tuple[Kind, ...], ...] = (
    ("export", "virtual_load", "import", "virtual_supply", "wheel"),
    ("import", "import", "export"),
    ("virtual_supply", "virtual_load"),
    ("export", "wheel", "export"),
    ("import", "virtual_supply", "wheel"),
)


class Customer(NamedTuple):
    """A trader. Its bids take its `kinds` in turn."""

    name: str
    kinds: tuple[Kind, ...]
    delivers: bool
    """Whether its imports mostly flow as scheduled, which earns the import exemption."""


def customers_of(count: int) -> list[Customer]:
    """Return the first `count` customers. The very first trades every kind."""
    customers = []
    for number in range(count):
        turn, place = divmod(number, len(_NAMES))
        name = f"{_NAMES[place]}-{turn + 1}" if turn else _NAMES[place]
        customers.append(Customer(name, _STYLES[number % len(_STYLES)], number % 2 == 1))
    return customers
