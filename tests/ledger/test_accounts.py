"""No money goes into a sum that nothing reads, and no figure is given out stale."""

import pytest

from gridcredit.events import event_from
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.ledger.accounts import PART_OF
from gridcredit.ledger.charge import Charge
from gridcredit.ledger.position import Sums
from gridcredit.ledger.totals import totals_from
from tests.support.events import needing


@pytest.mark.parametrize("account", ["wtcs", "tcc", "bidding"])
def test_an_account_that_no_figure_reads_is_refused(account):
    with pytest.raises(ValueError, match=f"'{account}' is no account"):
        Charge(account, "a charge", {}, lambda *_: 100_000)
    sums = Sums("ACME")
    sums.cents[account] = 1
    with pytest.raises(ValueError, match="is no account"):
        totals_from(sums, 0, None)


@pytest.mark.parametrize("account", sorted(set(PART_OF) - {"unknown"}))
def test_every_account_reaches_a_figure(account):
    sums = Sums("ACME")
    sums.cents[account] = 7
    totals = totals_from(sums, 0, None)
    assert totals.requirement + totals.unsecured + totals.collateral == 7


def test_a_book_prices_what_is_new_before_it_answers():
    ledger = Ledger(load_rules())
    ledger.apply(event_from(needing(100)))
    assert ledger.book("ACME").totals().requirement == 10_000
    ledger.apply(event_from(needing(250)))
    assert sum(position.cents for position in ledger.book("ACME").positions()) == 25_000
