"""The 2002 sanction schedules."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction

import click

from gridcredit.capacity import sanctions
from gridcredit.capacity.amounts import ZERO, Quantity, indexed
from gridcredit.capacity.rules import RulesOn
from gridcredit.cli.capacity.options import capacity_rules_option
from gridcredit.cli.capacity.output import Result, shown
from gridcredit.cli.capacity.rows import table_option
from gridcredit.cli.capacity.values import DAY, MW, PRICE
from gridcredit.tariff.working import Working

_charge = click.option("--charge", type=PRICE, required=True, help="The deficiency charge.")


@dataclass(frozen=True)
class _Failure:
    day: date
    missing_mw: Quantity


@shown("late-sanction")
@click.option(
    "--party",
    type=click.Choice(["supplier", "supplier-urgent", "transmission-owner"]),
    default="supplier",
    show_default=True,
    help="supplier-urgent is for the information of Services Tariff 5.12.1(v).",
)
@click.option("--mw", type=MW, help="The UCAP that a supplier can provide.")
@click.option("--due", type=DAY, required=True, help="The last day that was in time.")
@click.option("--through", type=DAY, required=True, help="The last day on which it was late.")
@capacity_rules_option
def _late(
    work: Working, party: str, mw: Fraction | None, due: date, through: date, rules_on: RulesOn
) -> Result:
    """The most that late information can cost."""
    if mw is None and party != "transmission-owner":
        raise click.UsageError("a supplier's sanction needs --mw")
    if through <= due:
        raise click.UsageError("--through must be after --due")
    rules, days = rules_on(due), (through - due).days
    schedule = getattr(rules.sanctions, party.replace("-", "_"))
    section = "Manual 6.2" if party == "transmission-owner" else "Manual 6.1.1"
    return {
        "days_late": days,
        "notice_day": sanctions.notice_day(due, schedule, rules.state_holidays),
        "amount_cents": sanctions.late_information(section, days, mw or ZERO, schedule, work),
    }


@shown("bidding-sanction")
@table_option("--days", _Failure, "Each day's most MW with no bid, schedule or notice.")
@_charge
def _bidding(work: Working, days: list[_Failure], charge: Fraction) -> Result:
    """The most that failing to bid, schedule or notify can cost."""
    failures = indexed(days, lambda it: it.day, "rows").values()
    cents = {
        it.day: sanctions.failure_to_bid(it.day, it.missing_mw, charge, work) for it in failures
    }
    rows = [{"day": day, "amount_cents": amount} for day, amount in cents.items()]
    return {"days": rows, "amount_cents": sum(cents.values())}


@shown("external-sanction")
@click.option("--undelivered", type=MW, default="0", help="UCAP whose energy did not come.")
@click.option("--unused", type=MW, default="0", help="UCAP for which rights went unused.")
@click.option("--double-counted", type=MW, default="0", help="UCAP that was also sold elsewhere.")
@_charge
def _external(
    work: Working,
    undelivered: Fraction,
    unused: Fraction,
    double_counted: Fraction,
    charge: Fraction,
) -> Result:
    """A month's deficiency charge on an external supplier."""
    failure = sanctions.ExternalFailure(undelivered, unused, double_counted)
    if not any(failure):
        raise click.UsageError("give --undelivered, --unused or --double-counted")
    return {"amount_cents": sanctions.external_failure(failure, charge, work)}


COMMANDS = (_late, _bidding, _external)
