"""When the two markets stop taking bids. These rules come from outside section 26.4."""

from datetime import UTC, datetime, time, timedelta
from typing import Literal

from pydantic import Field, field_validator

from gridcredit.tariff.calendar import NEW_YORK, market_day
from gridcredit.tariff.table import Table


class MarketCloses(Table):
    """The DAM closes at a time of day in New York, and the HAM some minutes before its hour."""

    dam_days_before: int = Field(ge=0, le=30)
    dam_time: time
    ham_minutes_before: int = Field(ge=0, le=1440)

    @field_validator("dam_time")
    @classmethod
    def _has_no_offset(cls, given: time) -> time:
        if given.tzinfo is not None:
            raise ValueError("is New York's time, and takes no offset")
        return given

    def close_of(self, market: Literal["DAM", "HAM"], hour: datetime) -> datetime:
        """Return the first instant at which a bid for an hour is too late."""
        if market == "HAM":
            return hour.astimezone(UTC) - timedelta(minutes=self.ham_minutes_before)
        day = market_day(hour) - timedelta(days=self.dam_days_before)
        return datetime.combine(day, self.dam_time, NEW_YORK).astimezone(UTC)


FIRST_CLOSES = MarketCloses(
    section="4.2.1.1 (the HAM's 75 minutes are our reading)",
    dam_days_before=1,
    dam_time=time(5),
    ham_minutes_before=75,
)
"""Those of `calendar.toml`, for rules that were made before they had this table."""
