"""What the market needs, from the results of the user's studies and from holders' notices."""

from datetime import date
from fractions import Fraction
from pathlib import Path

import click

from gridcredit.capacity import elections as electing
from gridcredit.capacity import exchange, triggering
from gridcredit.capacity.amounts import Level, Quantity, sums
from gridcredit.capacity.least_cost import Area, CostPoint, ReliabilityCase, least_cost
from gridcredit.capacity.localities import NYCA, zones_of
from gridcredit.capacity.periods import first_month
from gridcredit.capacity.rules import RulesOn
from gridcredit.cli.capacity.options import capacity_rules_option, together, year_option
from gridcredit.cli.capacity.output import Result, shown
from gridcredit.cli.capacity.rows import TableOption, cell, each_row, table_option, warn_of_unread
from gridcredit.cli.capacity.values import DAY, MONTH, PORTION
from gridcredit.cli.options import EXISTING_FILE, rules_option
from gridcredit.files.rulebook import load_rules
from gridcredit.files.tables import Row, read_table
from gridcredit.tariff.working import Working


@shown("exchange")
@table_option("--shift-factors", exchange.ShiftFactors, "The power flow's results.")
@table_option("--exports", exchange.Export, "Exports from Localities.", required=False)
@capacity_rules_option
def _exchange(
    work: Working,
    shift_factors: list[exchange.ShiftFactors],
    exports: list[exchange.Export],
    rules_on: RulesOn,
) -> Result:
    """Locality Exchange Factors and exchange MW."""
    for each in shift_factors:
        zones_of(each.locality, rules_on(date.max).localities)
    if not exports:
        work.gap("incomplete", "no --exports are given, so the exchange MW are 0")
    rows = exchange.exchanges(shift_factors, exports, work)
    totals = sums((row.locality, row.exchange_mw) for row in rows).items()
    localities = [{"locality": name, "exchange_mw": mw} for name, mw in totals]
    return {"factors": rows, "localities": localities}


@shown("elections")
@table_option("--elections", electing.Election, "All elections, past ones too.")
@capacity_rules_option
def _elections(work: Working, elections: list[electing.Election], rules_on: RulesOn) -> Result:
    """The months that one-time UDR elections govern."""
    return {"months": electing.schedule(elections, rules_on, work)}


@shown("least-cost")
@year_option
@click.option("--reserve-margin", type=PORTION, required=True, help="The IRM.")
@table_option("--areas", Area, "The NYCA and each Locality.")
@table_option("--costs", CostPoint, "Cost curves, in $/kW-year.")
@click.option(
    "--studies",
    cls=TableOption,
    columns={
        "case": "the simulation's name",
        "lole": "its loss-of-load expectation, in days a year",
        "NYC, G-J, LI": "the requirement tested in each Locality, as a part of its peak",
    },
    type=EXISTING_FILE,
    required=True,
    help="Reliability simulations.",
)
@capacity_rules_option
def _least_cost(
    work: Working,
    year: int,
    reserve_margin: Fraction,
    areas: list[Area],
    costs: list[CostPoint],
    studies: Path,
    rules_on: RulesOn,
) -> Result:
    """The least-cost locational requirements."""
    rules = rules_on(first_month(year))
    local = [each.location for each in areas if each.location != NYCA]
    for name in local:
        zones_of(name, rules.localities)
    table = read_table(studies, ["case", "lole", *local])
    warn_of_unread(table, ["case", "lole", *local])

    def read(row: Row) -> ReliabilityCase:
        levels = {name: cell(row, name, Level) for name in local}
        return ReliabilityCase(cell(row, "case", str), levels, cell(row, "lole", Quantity))

    return least_cost(areas, reserve_margin, costs, each_row(table, read), rules, work)._asdict()


@shown("triggering")
@year_option
@click.option(
    "--base-case",
    type=click.Choice(["included", "excluded"]),
    required=True,
    help="Whether the IRM study's final base case has the resource.",
)
@click.option("--notice", type=DAY, help="When it gave notice of intent, if it has.")
@click.option("--for-month", type=MONTH, help="The first month that the notice names.")
@click.option("--trial-completed", type=DAY, help="When it completed Trial Operation.")
@rules_option
@capacity_rules_option
def _triggering(
    work: Working,
    year: int,
    base_case: str,
    notice: date | None,
    for_month: date | None,
    trial_completed: date | None,
    rule_files: tuple[Path, ...],
    rules_on: RulesOn,
) -> Result:
    """The parameters that a Triggering Resource puts in force."""
    together(notice=notice, for_month=for_month, trial_completed=trial_completed)
    together(for_month=for_month, notice=notice)
    given = None
    if notice and for_month and trial_completed:
        given = triggering.NoticeOfIntent(notice, for_month, trial_completed)
    start, included = first_month(year), base_case == "included"
    holidays, rules = load_rules(rule_files).on(start).holidays, rules_on(start).triggering
    return {"months": triggering.in_force(year, included, given, holidays, rules, work)}


COMMANDS = (_exchange, _elections, _least_cost, _triggering)
