"""What the market needs: the peak forecast, and the NYCA's and the Localities' requirements."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from pathlib import Path

import click

from gridcredit.capacity import elections as electing
from gridcredit.capacity import forecast, requirements
from gridcredit.capacity.amounts import total
from gridcredit.capacity.localities import NYCA, zones_of
from gridcredit.capacity.periods import first_month
from gridcredit.capacity.requirements import ResourceRatings
from gridcredit.capacity.rules import RulesOn
from gridcredit.cli.capacity.options import capacity_rules_option, one_of, together, year_option
from gridcredit.cli.capacity.output import Result, shown
from gridcredit.cli.capacity.rows import table_option
from gridcredit.cli.capacity.values import LEVEL, LOCATION, MONTH, MW, PORTION
from gridcredit.cli.options import rules_option
from gridcredit.files.rulebook import load_rules
from gridcredit.tariff.working import Working

_month = click.option("--month", type=MONTH, help="The month, where a dated rule bears on it.")
_winter_peak = click.option("--winter-peak", type=MW, help="For winter months from 2027-28.")
_factor = click.option("--translation-factor", type=PORTION, help="1 − UCAP / ICAP.")
_resources = table_option(
    "--resources", ResourceRatings, "Ratings, to give that factor.", required=False
)


@shown("peak-hour")
@year_option
@table_option("--loads", forecast.HourlyLoad, "The NYCA's actual load.")
@rules_option
@capacity_rules_option
def _peak_hour(
    work: Working,
    year: int,
    loads: list[forecast.HourlyLoad],
    rule_files: tuple[Path, ...],
    rules_on: RulesOn,
) -> Result:
    """The hour of a year that the next peak forecast starts from."""
    start = first_month(year)
    holidays = load_rules(rule_files).on(start).holidays
    return dict(vars(forecast.peak_hour(year, loads, holidays, rules_on(start).forecast, work)))


@shown("forecast")
@table_option("--districts", forecast.District, "Adjusted Actual Load at the peak hour.")
def _forecast(work: Working, districts: list[forecast.District]) -> Result:
    """The peak load forecast, from adjusted load and growth."""
    peaks = forecast.forecast(districts, work)
    rows = [{"district": name, "peak_mw": mw} for name, mw in peaks.items()]
    return {"districts": rows, "peak_mw": total(peaks.values())}


@shown("nyca")
@click.option("--peak", type=MW, required=True, help="The NYCA Peak Load Forecast.")
@click.option("--reserve-margin", type=PORTION, required=True, help="The IRM.")
@_factor
@_resources
@_month
@_winter_peak
@capacity_rules_option
def _nyca(
    work: Working,
    peak: Fraction,
    reserve_margin: Fraction,
    translation_factor: Fraction | None,
    resources: list[ResourceRatings],
    month: date | None,
    winter_peak: Fraction | None,
    rules_on: RulesOn,
) -> Result:
    """The NYCA's minimum ICAP and UCAP requirements."""
    basis = _Basis(peak, winter_peak, translation_factor, resources, month, rules_on)
    peak, factor = basis.peak(work), basis.factor(NYCA, {}, work)
    return requirements.nyca(peak, reserve_margin, factor, work)._asdict()


@shown("locational")
@click.option("--peak", type=MW, required=True, help="The Locality's peak forecast.")
@click.option("--requirement", type=LEVEL, required=True, help="ICAP as a part of that peak.")
@_factor
@_resources
@click.option("--locality", type=LOCATION, help="Whose resources count: NYC, LI or G-J.")
@click.option("--exchange-mw", type=MW, default="0", help="The Locality Exchange MW, if any.")
@table_option("--elections", electing.Election, "Elections on its UDRs.", required=False)
@click.option("--requirement-without-udrs", type=LEVEL, help="For a month that leaves them out.")
@_month
@_winter_peak
@capacity_rules_option
def _locational(
    work: Working,
    peak: Fraction,
    requirement: Fraction,
    translation_factor: Fraction | None,
    resources: list[ResourceRatings],
    locality: str | None,
    exchange_mw: Fraction,
    elections: list[electing.Election],
    requirement_without_udrs: Fraction | None,
    month: date | None,
    winter_peak: Fraction | None,
    rules_on: RulesOn,
) -> Result:
    """A Locality's minimum ICAP and UCAP requirements."""
    basis = _Basis(peak, winter_peak, translation_factor, resources, month, rules_on)
    together(resources=resources, locality=locality)
    together(elections=elections, resources=resources)
    together(requirement_without_udrs=requirement_without_udrs, elections=elections)
    withheld: dict[str, Fraction] = {}
    if month and locality:
        zones = zones_of(locality, rules_on(month).localities)
        elsewhere = {each.resource for each in resources if each.zone not in zones}
        ours = [each for each in elections if each.line not in elsewhere]
        withheld = electing.withheld(month, electing.schedule(ours, rules_on, work))
    if withheld:
        together(elections=elections, requirement_without_udrs=requirement_without_udrs)
        requirement = requirement if requirement_without_udrs is None else requirement_without_udrs
    peak, factor = basis.peak(work), basis.factor(locality or NYCA, withheld, work)
    return requirements.locational(peak, requirement, exchange_mw, factor, work)._asdict()


@dataclass
class _Basis:
    """The options from which both requirements take their peak and their translation factor."""

    yearly: Fraction
    winter: Fraction | None
    given: Fraction | None
    resources: list[ResourceRatings]
    month: date | None
    rules_on: RulesOn

    def __post_init__(self) -> None:
        one_of(translation_factor=self.given, resources=self.resources)
        together(resources=self.resources, month=self.month)
        together(winter_peak=self.winter, month=self.month)

    def peak(self, work: Working) -> Fraction:
        if self.month is None:
            return self.yearly
        rules = self.rules_on(self.month).forecast
        return requirements.applicable_peak(self.month, self.yearly, self.winter, rules, work)

    def factor(self, location: str, withheld: dict[str, Fraction], work: Working) -> Fraction:
        if self.given is not None:
            return self.given
        assert self.month is not None
        rules = self.rules_on(self.month)
        return requirements.translation_factor(
            self.month, location, self.resources, withheld, rules, work
        )


COMMANDS = (_peak_hour, _forecast, _nyca, _locational)
