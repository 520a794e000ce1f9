"""26.4.2.2.1: when the Import Credit Requirement does not apply."""

from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache

from gridcredit.tariff.calendar import add_months
from gridcredit.tariff.external_rules import ImportExemption
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.periods import days_through
from gridcredit.tariff.working import Working, show

ImportDay = tuple[int, Decimal, Decimal]
"""A day's scheduled DAM import bids, their MWh, and the MWh that settled at a loss."""


def exemption_window(day: date, months: int, rule: ImportExemption) -> tuple[date, date]:
    """Return the first and last day of the `months` of record that count for `day`."""
    last = add_months(day, -1).replace(day=rule.ends_on_day)
    first = add_months(day, -1 - months).replace(day=rule.ends_on_day) + timedelta(days=1)
    return first, last


def is_exempt(
    day: date, record: Mapping[date, ImportDay], rule: ImportExemption, work: Working
) -> bool:
    """Tell whether a customer's settled imports exempt its imports on `day`."""
    # (i) At least 50 scheduled Day-Ahead Import Bids in three months, or failing that in six.
    # Departure: the tariff counts the Bids scheduled. We count those that settlements have
    # reported, since only a settlement tells which MWh were at a loss.
    for months in (rule.months, rule.longer_months):
        first, last = exemption_window(day, months, rule)
        days = [record[settled] for settled in record.keys() & _days(first, last)]
        scheduled_bids = sum(bids for bids, _, _ in days)
        if scheduled_bids >= rule.least_bids:
            break
    # (ii) Fewer than 25% of the MWh of those Bids were settled at a loss.
    scheduled_mwh = sum((mwh for _, mwh, _ in days), ZERO)
    loss_mwh = sum((lost for _, _, lost in days), ZERO)
    few_losses = loss_mwh * 100 < scheduled_mwh * rule.loss_percent
    exempt = scheduled_bids >= rule.least_bids and few_losses
    if work.shown:
        formula = (
            f"{first} to {last}: {scheduled_bids} bids (needs {rule.least_bids}), {show(loss_mwh)} "
            f"of {show(scheduled_mwh)} MWh at a loss (needs under {show(rule.loss_percent)}%)"
        )
        work.step("26.4.2.2.1", "exempt" if exempt else "not exempt", formula)
    return exempt


@lru_cache(maxsize=64)
def _days(first: date, last: date) -> frozenset[date]:
    return frozenset(days_through(first, last))
