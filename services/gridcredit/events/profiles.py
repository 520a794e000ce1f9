"""Who a customer is, and whom to write to."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from gridcredit.events.base import CustomerEvent, Model
from gridcredit.events.names import MAIL_ADDRESS, Name


def _address(text: str) -> str:
    if not MAIL_ADDRESS.fullmatch(text):
        raise ValueError("must be one address, written name@domain")
    return text


Address = Annotated[Name, AfterValidator(_address)]


class Contact(Model):
    """Someone at a customer who is sent the notices of its calls."""

    email: Address
    name: Name | None = None
    phone: Name | None = None


class CustomerProfile(CustomerEvent):
    """A customer's legal name and contacts. It changes no figure."""

    topic = "customers"
    type: Literal["customer_profile"]
    legal_name: Name
    contacts: tuple[Contact, ...] = Field((), max_length=50)
    by: Name | None = None
