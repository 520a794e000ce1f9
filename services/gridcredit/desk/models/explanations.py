"""What `explain` gives as JSON."""

from pydantic import Field

from gridcredit.desk.models import Answer, Gap, Shape
from gridcredit.events.outputs import Dollars, Figures


class Source(Shape):
    """An event."""

    type: str
    id: str
    time: str


class Step(Shape):
    """A formula with its numbers."""

    section: str
    title: str
    formula: str
    amount: str | None = Field(description="Dollars, not rounded; null if the step only informs.")


class Position(Shape):
    """What is rounded once to the cent."""

    name: str
    day: str | None
    stage: str
    amount: Dollars
    steps: list[Step]
    gaps: list[Gap]
    notes: list[str] = Field([], description="Remarks on the result. They change no figure.")
    events: list[Source]


class Other(Shape):
    """The sum of what is not listed."""

    label: str
    amount: Dollars


class Breakdown(Shape):
    """A part, which its positions and its others add up to."""

    key: str
    section: str
    title: str
    amount: Dollars
    positions: list[Position]
    others: list[Other]


class Explanation(Answer):
    """A customer's figures, down to the formula."""

    customer: str
    as_of: str | None
    projected_from: str | None = Field(None, description="The last day known, if `at` is later.")
    rules: list[str]
    warnings: list[str]
    totals: Figures
    requirement: list[Breakdown]
    support: list[Breakdown]


class Effect(Shape):
    """What one event did to one part."""

    part: str
    amount: Dollars
    at: str
    event: Source
    positions: list[str]
    remark: str = Field("", description="For a retraction: what it took back, who did, and why.")


class Cause(Shape):
    """A kind of cause. Its effects and its rest add up to its parts."""

    key: str
    title: str
    amount: Dollars = Field(description="What it added to the requirement.")
    parts: dict[str, Dollars]
    effects: list[Effect]
    rest: dict[str, Dollars]


class Change(Answer):
    """A change in the requirement, which its causes add up to."""

    customer: str
    start: str = Field(alias="from")
    to: str
    recorded: bool
    rules: list[str]
    warnings: list[str]
    before: Figures
    after: Figures
    change: Dollars
    causes: list[Cause]
