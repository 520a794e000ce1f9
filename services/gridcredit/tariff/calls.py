"""When a shortfall is called, and by when. These rules come from outside section 26.4."""

from datetime import date, timedelta

from pydantic import Field

from gridcredit.tariff.holidays import Holidays, add_business_days
from gridcredit.tariff.money import to_cents
from gridcredit.tariff.table import Factor, Table


class CollateralCalls(Table):
    """The shortfall in dollars that a call must exceed, and the days that are given to meet it."""

    threshold: Factor
    tcc_threshold: Factor
    due_in_days: int = Field(ge=0, le=365)
    business_days: bool

    def is_callable(self, shortfall: int, *, tccs_are_short: bool) -> bool:
        """Tell whether a shortfall, in cents, is large enough to call."""
        return shortfall > to_cents(self.tcc_threshold if tccs_are_short else self.threshold)

    def due_date(self, issued: date, holidays: Holidays) -> date:
        """Return the last day on which a call can be met in time."""
        if self.business_days:
            return add_business_days(issued, self.due_in_days, holidays)
        return issued + timedelta(days=self.due_in_days)


class AmountsOwed(Table):
    """The shares of a market's credit that its settled, unpaid amount is tested against."""

    demand_percent: int = Field(ge=1, le=1000)
    cancel_percent: int = Field(ge=1, le=1000)


class PriceLimit(Table):
    """The dollars a MWh, of either sign, past which a price cannot be true."""

    dollars: Factor
