"""Whatever the seed, one customer goes short early and is short at the end."""

import pytest

from gridcredit.demo.script import write_script
from gridcredit.events import parse_event
from gridcredit.ledger import Ledger
from gridcredit.simulate import Market


@pytest.mark.parametrize("seed", range(24))
def test_one_customer_goes_short(seed):
    market = Market(seed=seed, customers=(1, 2, 5, 12)[seed % 4])
    script, ledger, first_short = write_script(market), Ledger(market.rules), {}
    for cue in script:
        ledger.apply(parse_event(cue.message))
        ledger.reprice()
        for name in ledger.touched:
            if cue.at and ledger.books[name].totals().shortfall:
                first_short.setdefault(name, cue.at)
        ledger.touched.clear()
    [(name, at)] = first_short.items()
    assert at < 0.25
    totals = ledger.totals()
    assert totals[name].shortfall > 0
    for component in ("external", "virtual"):
        assert sum(each.components[component] for each in totals.values()) > 0
    shares = [cue.at for cue in script]
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)
