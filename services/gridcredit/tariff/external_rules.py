"""The parameters of external transactions (26.4.2.2) and of the tables of rates."""

from pydantic import Field

from gridcredit.tariff.table import Count, Factor, Percent, Table


class ImportExemption(Table):
    """The record of settled imports that frees a customer's imports from credit."""

    least_bids: Count
    loss_percent: Percent
    months: int = Field(ge=1, le=120)
    longer_months: int = Field(ge=1, le=120)
    ends_on_day: int = Field(ge=1, le=28)


class Cts(Table):
    """The weight of each interval of a CTS Interface Bid."""

    hourly_weight: Factor


class RateTables(Table):
    """The day of the month from which an earlier month's rate counts as stale."""

    stale_from_day: int = Field(ge=1, le=31)
