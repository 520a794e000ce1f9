"""26.4.2.10: the Former RMR Generator Component."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from gridcredit.tariff.money import ZERO
from gridcredit.tariff.periods import listed
from gridcredit.tariff.table import Span, Table
from gridcredit.tariff.working import Working, show


class FormerRmrRules(Table):
    """The most months of repayments that collateral must cover."""

    most_months: Span


def former_rmr_requirement(
    monthly: Decimal,
    term: Sequence[str],
    repaid: Mapping[str, Decimal],
    rule: FormerRmrRules,
    work: Working,
) -> Decimal:
    """Return one generator's MRO × Term. A month of the term remains until it is paid in full.

    What is paid beyond a month's obligation, or for a month outside the term, pays other months.
    """
    paid = [min(repaid.get(month, ZERO), monthly) for month in term]
    spare, left = sum(repaid.values(), ZERO) - sum(paid), 0
    if monthly and (outside := sorted(set(repaid).difference(term))):
        work.note(f"What was repaid for {listed(outside)}, outside the term, counts toward it.")
    for lacking in sorted(monthly - each for each in paid):
        spare -= lacking
        if spare < 0:
            left += 1
    amount = monthly * min(rule.most_months, left)
    formula = f"MRO {show(monthly)} × min({rule.most_months}, {left} of {len(term)} months left)"
    work.step("26.4.2.10", "repayments", formula, amount)
    return amount
