"""What the desk says of a collateral call."""

from collections.abc import Hashable
from typing import Literal

from pydantic import Field

from gridcredit.events.base import CustomerEvent
from gridcredit.events.names import Name, Sentence
from gridcredit.events.numbers import Quantity, Whole
from gridcredit.events.times import Day


class CallAcknowledged(CustomerEvent):
    """Someone has taken note of a collateral call. It changes no figure."""

    topic = "customers"
    type: Literal["call_acknowledged"]
    call: Name = Field(description="The call's id.")
    by: Name
    revision: Whole | None = Field(
        None, description="The revision that was seen. Without it, `time` says which that was."
    )

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.call


class CureConfirmed(CustomerEvent):
    """An analyst vouches for the fall that has ended a shortfall, so its call is cured at once.

    It counts for nothing if the customer is short when it comes.
    """

    topic = "customers"
    type: Literal["cure_confirmed"]
    call: Name = Field(description="The call's id.")
    by: Name
    reason: Sentence | None = None

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.call


class CallRecord(CustomerEvent):
    """What an analyst adds to a call's file."""

    topic = "customers"
    call: Name = Field(description="The call's id.")
    by: Name

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.call


class CallDisputed(CallRecord):
    """The customer disputes part of a call. The amount called and the due date stand."""

    type: Literal["call_disputed"]
    amount: Quantity = Field(description="The dollars in dispute; 0 once the dispute is over.")
    reason: Sentence


class CallExtended(CallRecord):
    """The customer is given longer to meet a call."""

    type: Literal["call_extended"]
    due: Day = Field(description="The new due date. It cannot bring the first one forward.")
    reason: Sentence


class CallNote(CallRecord):
    """A note for the desk's own staff."""

    type: Literal["call_note"]
    text: Sentence

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.call, self.id


class CallNoticeSent(CallRecord):
    """The mail server took the notice of one revision of a call."""

    type: Literal["call_notice_sent"]
    revision: Whole
    to: Sentence = Field(description="The addresses that it took it for, separated by commas.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.call, self.id
