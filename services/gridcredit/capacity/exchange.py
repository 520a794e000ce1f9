"""5.11.5 and 5.11.6: Locality Exchange Factors, and the exchange MW that exports bring."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from gridcredit.capacity.amounts import Change, Location, Quantity, indexed, total
from gridcredit.errors import InputError
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class ShiftFactors:
    """A power flow's results: from the Locality to the area, and from Rest of State to it."""

    locality: Location
    area: str
    export_shift_factor: Change
    import_shift_factor: Change


@dataclass(frozen=True)
class Export:
    """A generator's Locational Export Capacity."""

    generator: str
    locality: Location
    area: str
    cris_mw: Quantity
    dmnc_mw: Quantity
    notice_mw: Quantity


class Exchange(NamedTuple):
    locality: str
    area: str
    factor: Fraction
    export_mw: Fraction
    exchange_mw: Fraction


def exchanges(
    studies: Sequence[ShiftFactors], exports: Sequence[Export], work: Working
) -> list[Exchange]:
    """Return the factor and the exchange MW of each Locality and neighbouring control area."""
    pairs = indexed(studies, lambda it: (it.locality, it.area), "shift factors")
    counted: dict[tuple[str, str], list[Fraction]] = {pair: [] for pair in pairs}
    for each in indexed(exports, lambda it: (it.generator, it.area), "exports").values():
        if (each.locality, each.area) not in pairs:
            raise InputError(f"{each.generator}: no shift factors for {each.locality}, {each.area}")
        mw = min(each.cris_mw, each.dmnc_mw, each.notice_mw)
        terms = f"CRIS {show(each.cris_mw)}, DMNC {show(each.dmnc_mw)}"
        work.step("5.11.5", each.generator, f"min({terms}, notice {show(each.notice_mw)})", mw)
        counted[each.locality, each.area].append(mw)
    results = []
    for pair, study in pairs.items():
        name, out, into = " to ".join(pair), study.export_shift_factor, study.import_shift_factor
        if not into or out / into < 0:
            raise InputError(f"{name}: shift factors need one sign, and the import's cannot be 0")
        factor, mw = out / into, total(counted[pair])
        work.step("5.11.6", f"{name}: factor", f"{show(out)} / {show(into)}", factor)
        work.step("5.11.5", f"{name}: exchange MW", f"{show(mw)} MW × {show(factor)}", mw * factor)
        results.append(Exchange(*pair, factor, mw, mw * factor))
    return results
