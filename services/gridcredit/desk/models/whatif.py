"""What `whatif` gives as JSON."""

from pydantic import Field

from gridcredit.desk.models import Answer, Gap, Shape
from gridcredit.desk.models.figures import Cover
from gridcredit.events.outputs import Dollars
from gridcredit.ledger.shares import LimitJson
from gridcredit.whatif.fit import Verdict


class Reason(Shape):
    """Why a batch does not plainly fit, or something else to know."""

    verdict: Verdict
    text: str
    bid: int | None = Field(description="The bid's place in the batch, from 1.")


class Ruling(Shape):
    """What the gate would decide on the present figures."""

    passes: bool
    reason: str
    text: str
    bid: int | None


class Moved(Shape):
    """A position that the bids touch."""

    name: str
    before: Dollars
    after: Dollars
    gaps: list[Gap]


class Check(Answer):
    """Whether a batch of bids would fit."""

    customer: str
    markets: list[str] = Field(description="Those whose allocations limit the headroom.")
    fits: bool = Field(description="True only if it is covered, and nothing puts that in doubt.")
    verdict: Verdict
    reasons: list[Reason]
    gate: Ruling | None = None
    change: Dollars
    before: Cover
    after: Cover
    binding: LimitJson | None = Field(None, description="The limit that would be the tightest.")
    support_through: str | None = Field(
        None,
        description="The last day that is bid for. `after` counts only support that lasts so long.",
    )
    positions: list[Moved]
    notes: list[str] = Field([], description="What was skipped or doubted in reading `text`.")


class Exposed(Shape):
    """A position that would owe more than is held for it."""

    name: str
    held: Dollars
    owed: Dollars
    formula: str


class Unstressed(Shape):
    """A position that the scenario has no price for."""

    name: str
    held: Dollars
    reason: str


class Stressed(Shape):
    """A customer in a scenario. With any position unstressed, `after` is only a floor."""

    customer: str
    warnings: list[str]
    change: Dollars
    already_owed: Dollars | None = Field(
        None, description="The part of `change` that comes with no shock."
    )
    caused: Dollars | None = Field(None, description="The rest, which the scenario caused.")
    before: Cover
    after: Cover
    exposed_count: int
    exposed: list[Exposed]
    unstressed_count: int
    unstressed: list[Unstressed]


class Stress(Answer):
    """The least headroom comes first."""

    scenario: str
    warnings: list[str]
    customers_short: int
    shortfall: Dollars
    customers: list[Stressed]
