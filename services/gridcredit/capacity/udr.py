"""Attachment J 3.6: the UCAP delivered over a line with Unforced Capacity Deliverability Rights."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from gridcredit.capacity.amounts import Portion, Quantity, indexed, total
from gridcredit.errors import InputError
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class SupplyingResource:
    """A resource, or the part of one, that supplies the line."""

    resource: str
    dmnc_mw: Quantity
    eford: Portion


class Rating(NamedTuple):
    icap_mw: Fraction
    eford: Fraction
    ucap_mw: Fraction


def rate(
    sources: Sequence[SupplyingResource], losses_mw: Fraction, cable_outage: Fraction, work: Working
) -> Rating:
    """Return the UCAP that reaches the Locality."""
    indexed(sources, lambda it: it.resource, "rows")
    icap = total(each.dmnc_mw for each in sources)
    if icap <= losses_mw:
        raise InputError(f"losses of {show(losses_mw)} MW leave nothing of {show(icap)} MW")
    eford = total(each.dmnc_mw * each.eford for each in sources) / icap
    weighted = " + ".join(f"{show(each.dmnc_mw)} × {show(each.eford)}" for each in sources)
    work.step("J 3.6", "weighted EFORd", f"({weighted}) / {show(icap)}", eford)
    ucap = (icap - losses_mw) * (1 - eford) * (1 - cable_outage)
    derating = f"(1 − {show(eford)}) × (1 − cable outage {show(cable_outage)})"
    work.step("J 3.6", "UCAP", f"({show(icap)} − losses {show(losses_mw)}) MW × {derating}", ucap)
    return Rating(icap, eford, ucap)
