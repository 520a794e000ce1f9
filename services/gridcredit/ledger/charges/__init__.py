"""Every charge, by the types of event that open its positions."""

from gridcredit.events import Event
from gridcredit.ledger.charge import Charge
from gridcredit.ledger.charges import auctions, billing, demand, icap, support, tccs

CHARGES: tuple[Charge, ...] = tuple(
    charge
    for module in (support, billing, icap, tccs, demand, auctions)
    for charge in module.CHARGES
)

OPENED_BY: dict[type[Event], list[Charge]] = {}
for _charge in CHARGES:
    for _model in _charge.opened_by:
        OPENED_BY.setdefault(_model, []).append(_charge)
