"""`desk.models.whatif`, made from the declarations in `whatif`."""

from pydantic import create_model

from gridcredit._released.answers import Gap, list_of, released
from gridcredit.desk.models import Answer, figures
from gridcredit.events.figures import Dollars
from gridcredit.ledger.shares import LimitJson
from gridcredit.whatif import fit, ruling, sandbox, stressed

Reason = released("Reason", fit.Reason)
Ruling = released("Ruling", ruling.Ruling, reason=str)
Moved = released("Moved", sandbox.TouchedPosition, gaps=list_of(Gap))
Check = released(
    "Check",
    fit.Check,
    Answer,
    reasons=list_of(Reason),
    gate=(Ruling | None, None),
    binding=(LimitJson | None, None),
    support_through=(str | None, None),
    positions=list_of(Moved),
    notes=(list[str], []),
)
Exposed = released("Exposed", stressed.ExposedPosition)
Unstressed = released("Unstressed", stressed.UnstressedPosition)
Stressed = released(
    "Stressed",
    stressed.Stressed,
    already_owed=(Dollars | None, None),
    caused=(Dollars | None, None),
    exposed=list_of(Exposed),
    unstressed=list_of(Unstressed),
)
Stress = create_model("Stress", __base__=figures.Stress, customers=list_of(Stressed))
