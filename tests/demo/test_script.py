"""Whatever the seed, one customer goes short early and stays so, and every component is used."""

import pytest

from gridcredit.demo.script import write_script
from gridcredit.events import parse_event
from gridcredit.ledger import Ledger
from gridcredit.ledger.totals import COUNTS
from gridcredit.simulate import Market
from gridcredit.tariff.requirement import COMPONENTS


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_one_customer_goes_short(seed):
    market = Market(seed=seed, customers=(1, 2, 5, 12)[seed % 4])
    script, ledger, first_short, callable_since = write_script(market), Ledger(market.rules), {}, {}
    for cue in script:
        ledger.apply(parse_event(cue.message))
        if not cue.at:
            continue
        ledger.reprice()
        for name in ledger.touched:
            shortfall = ledger.books[name].totals().shortfall
            if shortfall:
                first_short.setdefault(name, cue.at)
            if shortfall > 10_000_00:
                callable_since.setdefault(name, cue.at)
            else:
                callable_since.pop(name, None)
        ledger.touched.clear()
    [(name, at)] = first_short.items()
    assert 0.01 < at <= callable_since[name] < 0.25
    totals = ledger.totals().values()
    for component in COMPONENTS:
        assert sum(each.components[component] for each in totals) > 0
    for auction in ("tcc", "icap"):
        assert sum(each.bidding[auction] for each in totals) > 0
    assert not any(getattr(each, gap) for each in totals for gap in COUNTS)
    shares = [cue.at for cue in script]
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)
