"""The capacity parameters in force on a day. Each field of `CapacityRules` is a table of a file."""

from collections.abc import Callable
from datetime import date, time, timedelta
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gridcredit.tariff.calendar import Season
from gridcredit.tariff.holidays import Holiday, Holidays
from gridcredit.tariff.table import Factor, Month, Parameters, Table


def _in_every_year(month_day: tuple[int, int]) -> tuple[int, int]:
    date(2001, *month_day)
    return month_day


Few = Annotated[int, Field(ge=0, le=366)]
DayOfMonth = Annotated[int, Field(ge=1, le=28)]
MonthDay = Annotated[tuple[Month, Few], AfterValidator(_in_every_year)]
Months = Annotated[tuple[Month, ...], Field(min_length=1)]
Positive = Annotated[Factor, Field(gt=0)]
BothSeasons = Field(min_length=2)
Divisor = Literal["dmnc_mw", "adjusted_icap_mw", "icap_mw"]
Auction = Literal["strip", "monthly"]
"""The Capability Period Auction, or a Monthly Auction."""


class LookBack(Parameters):
    """How many months before a month the `first` and `last` months of its history lie."""

    first: Few
    last: Few


class Localities(Table):
    zones: dict[str, Annotated[str, Field(pattern="^[A-K]+$")]]


class SpecialCase(Table):
    look_back: LookBack
    peak_months: Annotated[dict[Season, Months], BothSeasons]
    uncalled_factor: Factor
    new_factor: Factor
    block_mw: Positive
    least_generator_mw: Factor
    response_hours: Few = 2
    required_hours: Few = 4


class ControlArea(Table):
    look_back: LookBack
    averaged_months: Annotated[dict[Season, Months], BothSeasons]


class Wind(Table):
    peak_months: Annotated[dict[Season, Months], BothSeasons]
    peak_hours: Annotated[dict[Season, tuple[Few, ...]], BothSeasons]
    least_days: Annotated[Few, Field(ge=1)]
    nearest_mw: Positive


class Forecast(Table):
    peak_months: Months
    seasonal: bool


class Translation(Table):
    """The ratings that may divide UCAP. The first that a resource has is used."""

    divisors: tuple[Divisor, ...] = Field(min_length=1)


class Elections(Table):
    months_without: Few
    months_with: Few


class LeastCost(Table):
    most_lole: Positive
    step: Positive


class Triggering(Table):
    notice_months_before: Few
    notice_day: DayOfMonth
    answer_business_days: Few


class LoadShifting(Table):
    priced_at: Literal["monthly", "spot"]
    waits_for_auction: bool


class Deadlines(Table):
    opens_at: time
    closes_at: time
    new_resource_days: Few
    supplier_certification_day: DayOfMonth
    operating_data_day: DayOfMonth
    meter_data_day: DayOfMonth
    test_period: Annotated[dict[Season, tuple[MonthDay, MonthDay]], BothSeasons]
    test_results_days: Few
    rights_open_business_days: dict[Auction, Few] = Field(min_length=2)
    rights_close_business_days: Few
    rights_qualification_days: Few
    resubmission_hours: Few
    exchange_factor_by: MonthDay


class Cap(Parameters):
    cap_mw: Factor
    grandfathered_mw: Factor

    @model_validator(mode="after")
    def _holds_the_grandfathered(self) -> Self:
        if self.grandfathered_mw > self.cap_mw:
            raise ValueError("grandfathered_mw is over cap_mw")
        return self


class ExternalRights(Table):
    total: Cap
    areas: dict[str, Cap]


class Tier(Parameters):
    """From this day late, each day costs at most the higher of `dollars` and `per_mw` × MW."""

    from_day: Annotated[Few, Field(ge=1)]
    dollars: Factor
    per_mw: Factor


class Schedule(Parameters):
    notice_on_business_day: bool
    tiers: tuple[Tier, ...]


class Sanctions(Table):
    supplier: Schedule
    supplier_urgent: Schedule
    transmission_owner: Schedule


class StateHolidays(Holidays):
    """New York State's holidays. `first_years` has those that were not always kept."""

    election_day: bool
    first_years: dict[str, int]

    def in_year(self, year: int) -> Holidays:
        """Return the holidays that a year keeps."""
        days = [day for day in self.days if self.first_years.get(day.name, year) <= year]
        if self.election_day:
            monday = Holiday(name="", month=11, weekday="monday", nth=1).falls_on(year)
            days.append(Holiday(name="Election Day", month=11, day=(monday + timedelta(1)).day))
        return Holidays(**self.model_dump(include=set(Holidays.model_fields)) | {"days": days})


class CapacityRules(Parameters):
    """Every capacity parameter on one day."""

    localities: Localities
    special_case: SpecialCase
    control_area: ControlArea
    wind: Wind
    forecast: Forecast
    translation: Translation
    elections: Elections
    least_cost: LeastCost
    triggering: Triggering
    load_shifting: LoadShifting
    deadlines: Deadlines
    external_rights: ExternalRights
    sanctions: Sanctions
    state_holidays: StateHolidays


RulesOn = Callable[[date], CapacityRules]
"""Gives the rules in force on a day."""
