"""Changes to customers, collateral and calls."""

from pydantic import Field

from gridcredit.desk.models import Answer
from gridcredit.office.calls import Record
from gridcredit.office.customers import Profile
from gridcredit.office.notice import CallNotice
from gridcredit.office.plan import ChangeReport
from gridcredit.office.register import CollateralLedger


class Changed(Answer, ChangeReport):
    """What a change would do, or did. The figures show it once the monitor has read it."""


class Collateral(Answer, CollateralLedger):
    """A customer's collateral: what is held, what waits, and each event."""


class CustomerProfile(Answer, Profile):
    """A customer's legal name, contacts and unsecured credit."""


class LatestCallNotice(Answer, CallNotice):
    """The notice of a customer's latest call."""

    can_mail: bool = Field(description="Whether the desk has a mail server.")


class CallFile(Answer):
    """Notes, disputes, extensions and notices sent, newest first."""

    records: list[Record]
