"""What a resource may sell."""

from datetime import date
from fractions import Fraction

import click

from gridcredit.capacity import control_area, special_case, udr, wind
from gridcredit.capacity.amounts import indexed
from gridcredit.capacity.rules import RulesOn
from gridcredit.capacity.special_case_data import Call, Peak, Resource
from gridcredit.capacity.special_case_meters import Reading
from gridcredit.capacity.special_case_notices import CallNotice
from gridcredit.cli.capacity.options import capacity_rules_option, month_option, one_of, together
from gridcredit.cli.capacity.output import Result, shown
from gridcredit.cli.capacity.rows import table_option
from gridcredit.cli.capacity.values import MW, PORTION
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import month_of
from gridcredit.tariff.working import Working

_GIVEN = click.core.ParameterSource.COMMANDLINE


@shown("scr")
@month_option
@table_option("--resources", Resource, "The commitments.")
@table_option(
    "--calls", Call, "The hours called, tests included.", required=False, may_be_empty=True
)
@table_option("--notices", CallNotice, "Notices, which give the hours required.", required=False)
@table_option("--readings", Reading, "Interval meters' readings.", required=False)
@table_option("--peaks", Peak, "Monthly peak demands, which give the APMD.", required=False)
@capacity_rules_option
def _scr(
    work: Working,
    month: date,
    resources: list[Resource],
    calls: list[Call],
    notices: list[CallNotice],
    readings: list[Reading],
    peaks: list[Peak],
    rules_on: RulesOn,
) -> Result:
    """UCAP and ICE of Special Case Resources, alone and aggregated."""
    rules = rules_on(month).special_case
    if not notices and click.get_current_context().get_parameter_source("calls") is not _GIVEN:
        raise click.UsageError("give --calls or --notices; --calls may be a table with no rows")
    rows = special_case.qualify(month, resources, calls, peaks, rules, work, readings, notices)
    return {"resources": rows}


@shown("control-area")
@month_option
@table_option("--projections", control_area.Projection, "The projection for each month.")
@table_option("--supplied", control_area.MonthSupplied, "The ICE supplied in past months.")
@table_option("--hours", control_area.AreaHour, "The area's past hours.", may_be_empty=True)
@click.option("--sold", type=MW, help="The UCAP supplied in the month, to give its ICE.")
@capacity_rules_option
def _control_area(
    work: Working,
    month: date,
    projections: list[control_area.Projection],
    supplied: list[control_area.MonthSupplied],
    hours: list[control_area.AreaHour],
    sold: Fraction | None,
    rules_on: RulesOn,
) -> Result:
    """UCAP and ICE of a Control Area System Resource."""
    projection = indexed(projections, lambda it: month_of(it.month), "rows").get(month_of(month))
    if projection is None:
        raise InputError(f"the projections have no row for {month_of(month)}")
    rules, history = rules_on(month).control_area, control_area.History(supplied, hours, work)
    rating = control_area.rate(projection, history, rules, work)
    if sold is None:
        return rating._asdict()
    if sold > rating.ucap_mw:
        work.gap("over_cap", "more UCAP is sold than the resource qualifies to supply")
    return rating._asdict() | {"ice_mw": control_area.ice_of(sold, month, history, rules, work)}


@shown("wind")
@month_option
@click.option("--nameplate", type=MW, required=True, help="The farm's nameplate in the month.")
@table_option("--output", wind.Output, "Metered hours.", required=False, may_be_empty=True)
@click.option("--initial-factor", type=PORTION, help="For a farm with too short a history.")
@capacity_rules_option
def _wind(
    work: Working,
    month: date,
    nameplate: Fraction,
    output: list[wind.Output],
    initial_factor: Fraction | None,
    rules_on: RulesOn,
) -> Result:
    """UCAP of a wind farm."""
    return wind.rate(month, nameplate, output, initial_factor, rules_on(month).wind, work)._asdict()


@shown("udr")
@table_option(
    "--sources", udr.SupplyingResource, "The resources that supply the line.", required=False
)
@click.option("--dmnc", type=MW, help="A single source's DMNC.")
@click.option("--eford", type=PORTION, help="A single source's EFORd.")
@click.option("--losses", type=MW, required=True, help="Cable and converter losses.")
@click.option("--cable-outage", type=PORTION, required=True, help="The line's outage rate.")
def _udr(
    work: Working,
    sources: list[udr.SupplyingResource],
    dmnc: Fraction | None,
    eford: Fraction | None,
    losses: Fraction,
    cable_outage: Fraction,
) -> Result:
    """UCAP delivered over a line with UDRs."""
    one_of(sources=sources, dmnc=dmnc)
    together(dmnc=dmnc, eford=eford)
    together(eford=eford, dmnc=dmnc)
    if dmnc is not None and eford is not None:
        sources = [udr.SupplyingResource("source", dmnc, eford)]
    return udr.rate(sources, losses, cable_outage, work)._asdict()


COMMANDS = (_scr, _control_area, _wind, _udr)
