"""What the desk says of a collateral call."""

from collections.abc import Hashable
from typing import Literal

from pydantic import Field

from gridcredit.events.base import CustomerEvent
from gridcredit.events.names import Name


class CallAcknowledged(CustomerEvent):
    """Someone has taken note of a collateral call. It changes no figure."""

    topic = "customers"
    type: Literal["call_acknowledged"]
    call: Name = Field(description="The call's id.")
    by: Name

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.call
