"""Files that come in, and what a book still lacks."""

from pydantic import Field

from gridcredit.desk.freshness import Freshness
from gridcredit.desk.models import Shape
from gridcredit.desk.models.figures import Customer
from gridcredit.desk.uploads.outcome import Outcome, Remark
from gridcredit.desk.uploads.receipts import Receipt


class Move(Shape):
    """A customer whose figures a file would change."""

    customer: str
    before: Customer | None = Field(description="Null for a new customer.")
    after: Customer | None


class Preview(Outcome):
    """What a file would do. `accepted` counts the events that would be sent."""

    freshness: Freshness
    changes: list[Move] = Field(description="Those whose shortfall would grow most come first.")
    ignored: list[Remark] = Field(description="The first valid events that would not count.")
    ignored_count: int
    version: str = Field("", description="Send it with the file, to add only what was shown.")


class Files(Shape):
    """The last files that came in, newest first."""

    files: list[Receipt]
    inbox: str | None = Field(description="The folder that this process takes files from.")
    templates: list[str]


class NextStep(Shape):
    """Something that the book lacks, and how to supply it."""

    kind: str = Field(examples=["positions", "rates", "credit_support"])
    title: str
    advice: str
    command: str | None = None


class Steps(Shape):
    """What to do next. There is nothing once positions, rates and credit support have come."""

    steps: list[NextStep]
