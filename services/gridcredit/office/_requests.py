"""What a person asks for. A model is the body of a route, and gives a command its options."""

from typing import ClassVar

from pydantic import BaseModel, ConfigDict, Field
from pydantic.json_schema import SkipJsonSchema

from gridcredit.errors import InputError
from gridcredit.events.base import FailsFast
from gridcredit.events.names import Name, Sentence
from gridcredit.events.numbers import Quantity
from gridcredit.events.profiles import Contact
from gridcredit.events.support import CollateralOrder
from gridcredit.events.times import Day
from gridcredit.office.customers import NewCustomer, Particulars


class Request(BaseModel):
    """What every request has."""

    unsigned: ClassVar[str] = "by: is missing; say who you are"

    by: Name | None = Field(None, description="Needed without tokens. A token's name overrides it.")
    version: Name | None = Field(
        None, description="A preview's. The change is refused if what matters to it has changed."
    )
    key: Name | None = Field(
        None, description="Your name for this request. A second try with it changes nothing more."
    )

    @property
    def signer(self) -> str:
        if self.by is None:
            raise InputError(self.unsigned)
        return self.by

    def check_complete(self) -> None:
        """Raise `InputError` if it lacks what only a preview can do without."""
        if self.by is None:
            raise InputError(self.unsigned)


class Signed(Request, FailsFast):
    """Who acts, and why."""

    reason: Sentence | None = None


class Authored(Request):
    """An unknown field is refused, so that a misspelt one cannot go unheeded."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    confirm: bool = Field(False, strict=True, description="Go ahead in spite of the `cautions`.")


class OfCall(Request):
    """A request about a call, which its route names in the path."""

    call: SkipJsonSchema[str] = ""


class Order(CollateralOrder, Authored):
    """A wire, a new instrument, an amendment, a renewal, a substitution or a return."""

    customer: Name


class Approval(Authored):
    """A second analyst's approval."""

    customer: Name
    request: Name


class Addition(NewCustomer, Authored):
    """A new customer. `customer` is the name that its events carry."""

    customer: Name


class Amendment(Particulars, Authored):
    """A change to a customer. What is left out stays as it is."""

    customer: Name
    removed_contacts: tuple[Contact, ...] = Field(
        (), max_length=50, description="As they stand. In place of `contacts`, so that others stay."
    )
    added_contacts: tuple[Contact, ...] = Field((), max_length=50)


class Note(OfCall, Authored):
    """A note that only staff see."""

    text: Sentence


class Dispute(OfCall, Authored):
    """The part of a call that the customer disputes."""

    amount: Quantity = Field(description="Dollars; 0 ends the dispute.")
    reason: Sentence


class Extension(OfCall, Authored):
    """A later due date."""

    due: Day
    reason: Sentence
