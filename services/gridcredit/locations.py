"""NYISO's load zones and Proxy Generator Buses, and the one spelling that we keep of each."""

ZONE_NAMES = {
    "A": "WEST",
    "B": "GENESE",
    "C": "CENTRL",
    "D": "NORTH",
    "E": "MHK VL",
    "F": "CAPITL",
    "G": "HUD VL",
    "H": "MILLWD",
    "I": "DUNWOD",
    "J": "N.Y.C.",
    "K": "LONGIL",
}
ZONES = frozenset(ZONE_NAMES)
MAIN_BUSES = ("H Q", "NPX", "O H", "PJM")

_LETTERS = {name: letter for letter, name in ZONE_NAMES.items()}


def canonical_location(name: str) -> str:
    """Return a zone's letter, or a bus's name in capitals with single spaces."""
    tidy = " ".join(name.split()).upper()
    return _LETTERS.get(tidy, tidy)
