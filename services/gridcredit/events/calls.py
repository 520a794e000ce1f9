"""What the desk says of a collateral call."""

from collections.abc import Hashable
from typing import Literal

from pydantic import Field

from gridcredit.events.base import CustomerEvent
from gridcredit.events.names import Name, Sentence
from gridcredit.events.numbers import Whole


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
