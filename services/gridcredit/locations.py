"""NYISO's load zones and Proxy Generator Buses, and the names and PTIDs that mean one place.

An event keeps the spelling that it came with. Whoever looks up a price or a rate tries that
spelling first, and then the others that `PlaceNames.spellings` gives.
"""

from collections.abc import Mapping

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
ZONES_AND_MAIN_BUSES = ZONES.union(MAIN_BUSES)
REFERENCE_BUS = "NYISO_LBMP_REFERENCE"

_ZONAL_PTIDS = dict(zip(ZONE_NAMES, range(61752, 61763), strict=True)) | dict(
    zip(MAIN_BUSES, range(61844, 61848), strict=True)
)
# The present name of a PTID comes first.
_BUS_PTIDS = {
    "HQ_GEN_WHEEL": 23651,
    "HQ_GEN_IMPORT": 323601,
    "N.E._GEN_SANDY PD": 24062,
    "NPX_GEN_1385_PROXY": 323591,
    "OH_GEN_PROXY": 24063,
    "O.H._GEN_BRUCE": 24063,
    "PJM_GEN_KEYSTONE": 24065,
    "PJM_GEN_VFT_PROXY": 323633,
    REFERENCE_BUS: 24008,
}
_PTIDS = _ZONAL_PTIDS | _BUS_PTIDS
# The zonal files give four buses' prices under names and PTIDs of their own.
_STANDS_FOR = {61844: 23651, 61845: 24062, 61846: 24063, 61847: 24065}
_TWINS = _STANDS_FOR | {bus: zonal for zonal, bus in _STANDS_FOR.items()}
_ZONES_BY_PTID = {ptid: zone for zone, ptid in _ZONAL_PTIDS.items()} | {
    23651: "H Q",
    323601: "H Q",
    24062: "NPX",
    323591: "NPX",
    24063: "O H",
    24065: "PJM",
    323633: "PJM",
    24008: "E",
}
_LETTERS = {name: letter for letter, name in ZONE_NAMES.items()}


def canonical_location(name: str) -> str:
    """Return a zone's letter, or a bus's name in capitals with single spaces."""
    tidy = " ".join(name.split()).upper()
    return _LETTERS.get(tidy, tidy)


class PlaceNames:
    """The PTID of each name that is shipped or was learnt. Locations are in canonical spelling."""

    def __init__(self, learnt: Mapping[str, int] | None = None) -> None:
        """What is learnt cannot give a shipped name, or a PTID's own digits, another PTID."""
        taught = sorted((learnt or {}).items())
        self._ptids = _PTIDS | {
            name: ptid for name, ptid in taught if name not in _PTIDS and not name.isdecimal()
        }
        self._names: dict[int, list[str]] = {}
        for name, ptid in self._ptids.items():
            self._names.setdefault(ptid, []).append(name)
        for ptid, names in self._names.items():
            names.append(str(ptid))
            self._ptids[str(ptid)] = ptid

    def agrees_with(self, other: "PlaceNames") -> bool:
        """Tell whether both know the same names, with the same PTIDs."""
        return self._ptids == other._ptids

    def ptid(self, location: str) -> int | None:
        """Return a location's PTID, if it is known."""
        return self._ptids.get(location)

    def name(self, location: str) -> str:
        """Return the name for a PTID or an old name. Any other location is returned as it is."""
        ptid = self._ptids.get(location)
        return location if ptid is None else self._names[ptid][0]

    def zone(self, location: str) -> str | None:
        """Return the load zone or main bus that a shipped place is, or lies in."""
        return _ZONES_BY_PTID.get(self._ptids.get(location, 0))

    def spellings(self, location: str) -> tuple[str, ...]:
        """Return the location, the other spellings of its PTID, and then those of its twin.

        A main bus of the zonal files and the Proxy Generator Bus that it stands for are twins.
        """
        ptid = self._ptids.get(location)
        if ptid is None:
            return (location,)
        others = (*self._names[ptid], *self._names.get(_TWINS.get(ptid, 0), ()))
        return location, *(other for other in others if other != location)


SHIPPED_PLACES = PlaceNames()
