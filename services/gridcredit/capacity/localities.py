"""Localities lie inside one another: New York City in G-J, and all of them in the NYCA."""

from collections.abc import Collection, Mapping
from fractions import Fraction

from gridcredit.capacity.amounts import total
from gridcredit.capacity.rules import Localities
from gridcredit.errors import InputError

NYCA = "NYCA"
CITY = "NYC"


def zones_of(location: str, rules: Localities) -> frozenset[str]:
    """Return the zones of a Locality, or of the NYCA."""
    if location not in rules.zones:
        raise InputError(f"unknown location {location!r}; they are {', '.join(rules.zones)}")
    return frozenset(rules.zones[location])


def inside(location: str, among: Collection[str], rules: Localities) -> list[str]:
    """Return those of `among` that lie in a location, and in no other of them that does."""
    zones = {each: zones_of(each, rules) for each in among}
    within = [each for each in among if zones[each] < zones_of(location, rules)]
    return [each for each in within if not any(zones[each] < zones[other] for other in within)]


def layers(mw: Mapping[str, Fraction], rules: Localities) -> dict[str, Fraction]:
    """Return each location's MW less that of the Localities in it, so that no MW counts twice."""
    return {
        location: whole - total(mw[each] for each in inside(location, mw, rules))
        for location, whole in mw.items()
    }
