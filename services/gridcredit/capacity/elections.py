"""5.11.4: the one-time election on UDRs from an area whose capability year differs from ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from gridcredit.capacity.amounts import ZERO, Quantity, Year, sums
from gridcredit.capacity.periods import first_month
from gridcredit.capacity.rules import RulesOn
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import add_months
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class Election:
    """A holder's election for the Capability Year that begins in `year`.

    `assigned_from` names an earlier holder of the same rights.
    """

    line: str
    line_mw: Quantity
    holder: str
    held_mw: Quantity
    elected_mw: Quantity
    year: Year
    assigned_from: str | None = None


class ModelledElection(NamedTuple):
    """How a line's elected MW enter the locational requirement in a month."""

    month: date
    line: str
    without_mw: Fraction
    as_ucap_mw: Fraction


def schedule(
    elections: Sequence[Election], rules_on: RulesOn, work: Working
) -> list[ModelledElection]:
    """Return the months that the valid elections govern. Any other election is a gap."""
    without: list[tuple[tuple[date, str], Fraction]] = []
    as_ucap: list[tuple[tuple[date, str], Fraction]] = []
    for each in _valid(elections, work):
        start = first_month(each.year)
        rules = rules_on(start).elections
        formula = f"left out for {rules.months_without} month, then UCAP for {rules.months_with}"
        work.step("5.11.4", f"{each.holder} on {each.line}, {each.year}", formula, each.elected_mw)
        for count in range(rules.months_without + rules.months_with):
            entry = (add_months(start, count), each.line), each.elected_mw
            (without if count < rules.months_without else as_ucap).append(entry)
    out, counted = sums(without), sums(as_ucap)
    return [
        ModelledElection(*key, out.get(key, ZERO), counted.get(key, ZERO))
        for key in sorted(out | counted)
    ]


def withheld(month: date, modelled: Sequence[ModelledElection]) -> dict[str, Fraction]:
    """Return the MW of each line that a month's requirement is determined without."""
    return {it.line: it.without_mw for it in modelled if it.month == month and it.without_mw}


def _valid(elections: Sequence[Election], work: Working) -> list[Election]:
    valid: list[Election] = []
    spent: set[tuple[str, str | None]] = set()
    for each in sorted(elections, key=lambda it: it.year):
        if any(it.line == each.line and it.line_mw != each.line_mw for it in elections):
            raise InputError(f"the rows for {each.line} disagree on line_mw")
        left = each.line_mw - sum(it.elected_mw for it in valid if it.line == each.line)
        if (each.line, each.holder) in spent:
            cause = "its one election is spent"
        elif (each.line, each.assigned_from) in spent:
            cause = f"the election was spent before {each.assigned_from} assigned the rights"
            spent.add((each.line, each.holder))
        elif each.elected_mw > each.held_mw:
            cause = f"it holds only {show(each.held_mw)} MW"
        elif each.elected_mw > left:
            cause = f"only {show(left)} MW of the line are still open to election"
        else:
            valid.append(each)
            spent.add((each.line, each.holder))
            continue
        work.gap("conflict", f"{each.holder} cannot elect on {each.line} in {each.year}: {cause}")
    return valid
