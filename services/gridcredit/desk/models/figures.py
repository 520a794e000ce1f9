"""Customers, their past figures, their calls and their alerts."""

from datetime import datetime
from typing import Self

from pydantic import BaseModel, Field

from gridcredit.desk.models import Answer, Shape
from gridcredit.events._answers import model_of
from gridcredit.events.outputs import Alert, CollateralCall, Dollars
from gridcredit.ledger import Totals
from gridcredit.store.layout._records import instant
from gridcredit.store.queries._streams import Sample
from gridcredit.tariff.money import format_cents
from gridcredit.watch._state import AlertAndCallState, Covered
from gridcredit.watch.alerts._levels import utilisation
from gridcredit.whatif import Stressed
from gridcredit.whatif.standing import Cover, standing_json


class Customer(Cover):
    """A customer as it stands."""

    customer: str
    legal_name: str | None = None
    credit_support: Dollars
    utilisation: Dollars | None = Field(
        description="Percent in use of the limit that binds, rounded down. Null if some is "
        "needed and there is none."
    )
    alerts: list[str] = Field(description="The conditions that hold.")
    open_call: str | None = Field(description="The id of the call that is not yet cured.")

    @classmethod
    def of(cls, name: str, totals: Totals, standing: AlertAndCallState | None) -> Self:
        share, call = utilisation(totals), standing.open_call if standing else None
        return cls(
            customer=name,
            legal_name=standing.legal_name if standing else None,
            credit_support=format_cents(totals.unsecured + totals.collateral),
            utilisation=None if share is None else format_cents(int(share * 10_000)),
            alerts=list(standing.alerts) if standing else [],
            open_call=call.id if call else None,
            **standing_json(totals),
        )


class Summary(Shape):
    """Sums over all the customers asked for, whatever the search and the limit."""

    customers: int
    customers_short: int
    customers_flagged: int = Field(description="Those with a gap in their data.")
    requirement: Dollars
    credit_support: Dollars
    shortfall: Dollars
    open_calls: int
    overdue_calls: int
    called: Dollars
    active_alerts: int
    dead_letters: int | None = Field(
        description="Messages that were rejected or late. Null if only one customer is asked for."
    )
    held: int | None = Field(None, description="Events that are held. Null likewise.")
    uncounted: int | None = Field(
        None, description="Held, late and rejected messages not yet dealt with. Null likewise."
    )


class Customers(Answer):
    """Those who are short come first, and then the highest utilisation."""

    summary: Summary
    matching: int = Field(description="How many the search found, before the limit.")
    customers: list[Customer]


class Detail(Answer, Customer):
    """One customer, with its latest call and its active alerts in full."""

    call: CollateralCall | None
    covered: Covered | None = Field(None, description="Set if the call only waits to be cured.")
    active_alerts: list[Alert]


class Past(Shape):
    """A customer's figures from the moment that the monitor recorded them."""

    time: datetime
    requirement: Dollars
    credit_support: Dollars
    collateral: Dollars
    shortfall: Dollars
    bidding_requirement: Dollars
    components: dict[str, Dollars]

    @classmethod
    def of(cls, sample: Sample) -> Self:
        point = sample.point
        return cls(
            time=instant(sample.recorded),
            requirement=format_cents(sample.requirement),
            credit_support=format_cents(sample.support),
            collateral=format_cents(point.collateral),
            shortfall=format_cents(point.shortfall),
            bidding_requirement=format_cents(point.bidding_requirement),
            components={name: format_cents(cents) for name, cents in point.components.items()},
        )


class History(Answer):
    """The first point is the one in force when the period starts, if that is still kept."""

    customer: str
    recorded: int = Field(description="How many points there are before thinning.")
    points: list[Past]


class Stress(Answer):
    """The least headroom comes first."""

    scenario: str
    warnings: list[str]
    customers_short: int
    shortfall: Dollars
    customers: list[model_of(Stressed)]  # type: ignore[valid-type]


class Calls(Answer):
    """Collateral calls."""

    open: list[CollateralCall] = Field(description="All that are not cured, earliest due first.")
    recent: list[CollateralCall] = Field(description="The latest revisions, newest first.")
    covered: dict[str, Covered] = Field(
        {}, description="By id, the open calls that only wait to be cured."
    )


class Alerts(Answer):
    """Alerts."""

    active: list[Alert] = Field(description="The last alert of each condition that holds.")
    recent: list[Alert] = Field(description="The latest alerts, newest first.")


class Acknowledged(Answer):
    """The event is in Kafka. The call shows it once the monitor has read it."""

    call: str
    by: str
    time: datetime


class Flag(BaseModel):
    """How to say a count of the report: for 1, and with `{}` for any other number."""

    one: str
    many: str
