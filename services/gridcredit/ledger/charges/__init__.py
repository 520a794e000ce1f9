"""Every charge, by the types of event that open its positions."""

from gridcredit.events import Event
from gridcredit.ledger.charge import Charge
from gridcredit.ledger.charges import support

CHARGES: tuple[Charge, ...] = (*support.CHARGES,)

OPENED_BY: dict[type[Event], list[Charge]] = {}
for _charge in CHARGES:
    for _model in _charge.opened_by:
        OPENED_BY.setdefault(_model, []).append(_charge)
