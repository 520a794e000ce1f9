"""What the monitor publishes. Each is sent at least once, with the same `id` on a repeat."""

from typing import ClassVar, Literal, get_args

from pydantic import Field

from gridcredit.events.base import Model
from gridcredit.events.figures import Dollars as Dollars
from gridcredit.events.figures import Figures as Figures
from gridcredit.events.figures import OpenModel
from gridcredit.events.names import Name
from gridcredit.events.times import Day, Instant


class Output(OpenModel):
    """A message that the monitor publishes."""

    topic: ClassVar[str]

    type: str
    id: str
    time: Instant = Field(description="When the monitor made the message.")


class Origin(Model):
    """Where a message stands in Kafka."""

    topic: str
    partition: int
    offset: int


class DeadLetter(Output):
    """A message that was not applied, with its bytes, origin and cause."""

    topic = "dead-letters"
    type: Literal["dead_letter"] = "dead_letter"
    reason: Literal["rejected", "late"]
    cause: str
    origin: Origin
    key_base64: str | None
    value_base64: str | None = Field(description="Null for a message that had no value.")
    truncated: bool = Field(description="Only the start is here; the whole is at the origin.")
    preview: str = Field(description="The start of the value, as text.")


class Requirement(Figures, Output):
    """A customer's latest figures. The topic is compacted."""

    topic = "requirements"
    type: Literal["requirement"] = "requirement"
    customer: str
    gone: bool = Field(False, description="All that named the customer has been retracted.")


AlertKind = Literal[
    "utilisation",
    "shortfall",
    "short_ahead",
    "owed_external",
    "owed_virtual",
    "expiring_collateral",
    "unsecured_over_cap",
    "unpriced",
    "incomplete",
    "conflicting_curve",
    "stale_rates",
    "unsettled_day",
    "future_event",
    "overdue",
    "held_event",
    "rejected_messages",
    "late_messages",
    "large_release",
    "odd_settlement",
    "odd_wire",
    "similar_name",
    "reused_id",
    "unmatched_retraction",
    "wrong_date",
    "cure_waiting",
    "rules_changed",
    "history_load",
    "no_rates",
    "no_closings",
    "feed_failing",
    "open_transaction",
]


class Alert(Output):
    """A condition has begun or worsened, eased, or ended."""

    topic = "alerts"
    type: Literal["alert"] = "alert"
    customer: str | None = Field(description="Null for a condition of the whole market.")
    sequence: int = Field(description="Counts the customer's alerts from 1.")
    kind: str = Field(
        description="The condition. Later releases add kinds.", examples=list(get_args(AlertKind))
    )
    state: Literal["raised", "eased", "cleared"]
    level: int = Field(
        description="The percent reached, for a kind with thresholds; how many there are, for "
        "expiring_collateral and held_event; else 1. It is 0 once cleared."
    )
    severity: Literal["critical", "warning", "info"]
    summary: str
    requirement: Dollars | None = Field(description="Operating plus Bidding.")
    credit_support: Dollars | None
    shortfall: Dollars | None
    event: str | None = Field(None, description="The id of the event that it is about, if one.")


class CollateralCall(Output):
    """A call for collateral, whole, as of one revision. The greatest revision of an id holds."""

    topic = "collateral-calls"
    type: Literal["collateral_call"] = "collateral_call"
    id: str = Field(description="The same for all revisions of the call.")
    customer: str
    number: int = Field(description="Counts the customer's calls from 1.")
    revision: int = Field(description="Counts the call's messages from 1.")
    action: Literal["issued", "amended", "acknowledged", "overdue", "cured"]
    status: Literal["open", "overdue", "cured"]
    amount: Dollars = Field(description="The support still to be posted: 0 once cured.")
    secured_amount: Dollars = Field(description="The part of it that must be collateral.")
    issued: Instant
    due: Day = Field(description="The call is overdue once this day has ended in New York.")
    acknowledged_by: str | None = None
    acknowledged_at: Instant | None = None
    breakdown: Figures
    previous_amount: Dollars | None = Field(
        None, description="What `amount` was before it was last set."
    )
    amended_at: Instant | None = Field(None, description="When it was last amended.")
    raised_at: Instant | None = Field(
        None, description="When `amount` last rose. An earlier acknowledgement does not count."
    )
    raised_in: int | None = Field(None, description="The revision that made that rise.")
    follows: str | None = Field(None, description="The id of a cured call whose due date it keeps.")
    cured_by: Literal["support", "lower_requirement", "analyst"] | None = None
    confirmed_by: str | None = Field(None, description="The analyst who confirmed the cure.")
    change: (
        Literal["disputed", "dispute_ended", "extended", "extension_withdrawn", "redated"] | None
    ) = Field(None, description="What an `amended` revision changed, if not the amount.")
    disputed_amount: Dollars | None = Field(None, description="It is still due.")
    dispute_reason: str | None = None
    disputed_by: str | None = Field(None, description="The analyst who recorded the dispute.")
    original_due: Day | None = Field(None, description="What `due` was before any extension.")
    extension_reason: str | None = None
    extended_by: str | None = None


DecisionReason = Literal[
    "fits",
    "lowers",
    "short",
    "unpriced",
    "closed",
    "stated",
    "suspended",
    "catching_up",
    "retracted",
    "unknown_customer",
]


class BindingLimit(OpenModel):
    """The limit with the greatest share in use."""

    name: str = Field(description="total, secured, an allocated market, or unallocated.")
    title: str
    used: Dollars
    limit: Dollars
    left: Dollars
    percent: Dollars | None


class BidCost(OpenModel):
    """What one bid of a batch adds to the requirement."""

    batch: str
    number: int = Field(description="Its place in that batch, from 1.")
    bid: str
    position: str
    amount: Dollars


class BidDecision(Output):
    """The answer to a batch of bids. The first on the topic for a customer and batch holds."""

    topic = "bid-decisions"
    type: Literal["bid_decision"] = "bid_decision"
    customer: str
    batch: str
    decision: Literal["accepted", "rejected"]
    reason: str = Field(
        description="Later releases add reasons.", examples=list(get_args(DecisionReason))
    )
    summary: str
    change: Dollars = Field(description="What the bids add to the requirement, or would have.")
    requirement: Dollars = Field(description="Operating plus Bidding, once it is decided.")
    cts_reserve: Dollars = Field("0.00", description="What CTS bids reserve once it is decided.")
    headroom: Dollars = Field(description="What is left after both, in the bids' markets.")
    binding: BindingLimit = Field(description="With the bids counted, even if they are rejected.")
    support_needed: Dollars = Field(description="The further support with which they would fit.")
    collateral_needed: Dollars = Field(description="The part of it that must be collateral.")
    costliest: tuple[BidCost, ...] = Field((), description="For a rejection, the dearest first.")
    warnings: tuple[str, ...] = ()
    pooled: int = Field(1, description="How many batches were judged as one. All have its figures.")
    event: Name = Field(description="The id that its bids have in the book, and are retracted by.")
    submitted: Instant = Field(description="The time that its bids have in the book.")
    retimed: dict[int, Instant] = Field(
        {}, description="By place from 1, the later time of a bid that had a later one to replace."
    )
    unchanged: tuple[int, ...] = Field(
        (), description="The places of bids that only repeat what is closed, and are not entered."
    )
    digest: str = Field(description="Of the batch's bids. A batch with others is refused.")
    by: str | None = Field(None, description="Who sent the batch, if it says.")

    @property
    def accepted(self) -> bool:
        return self.decision == "accepted"


OUTPUT_TYPES: dict[str, type[Output]] = {
    "alert": Alert,
    "collateral_call": CollateralCall,
    "requirement": Requirement,
    "dead_letter": DeadLetter,
    "bid_decision": BidDecision,
}
