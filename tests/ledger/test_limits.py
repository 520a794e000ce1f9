"""The limits, the one that binds, and what can be returned. Expected values are model-computed."""

from decimal import Decimal
from types import SimpleNamespace

from hypothesis import given, settings
from hypothesis import strategies as st

from gridcredit.ledger.position import Sums
from gridcredit.ledger.shares import binding_limit, limits_of
from gridcredit.ledger.totals import totals_from
from tests.support.events import Story, needing, own, support

_ACCOUNTS = ("energy", "virtual", "external", "true_up", "former_rmr", "bidding_tcc")
_MARKETS = ("energy", "virtual", "external", "true_up", "former_rmr", "tcc")


def totals_of(*events):
    return Story(*events).ledger.totals()["ACME"]


def test_the_secured_limit_binds_though_most_of_the_total_is_free():
    totals = totals_of(support(8000, 2000), own("tcc_authorization", auction="A", amount="1900"))
    assert [(it.name, it.percent) for it in limits_of(totals)] == [
        ("total", "19.00"),
        ("secured", "95.00"),
    ]
    assert (binding_limit(totals).name, totals.returnable) == ("secured", 100_00)


def test_an_allocated_market_binds_and_a_limit_of_nothing_binds_most():
    allocation = own("credit_allocation", markets={"external": "500"})
    totals = totals_of(support(9000, 1000), allocation, needing(450))
    assert (
        str(binding_limit(totals)) == "External Transactions allocation, 450.00 of 500.00 (90.00%)"
    )
    assert totals.returnable == 1000_00
    bare = totals_of(support(9000, 0), own("tcc_authorization", auction="A", amount="1"))
    assert (binding_limit(bare).name, binding_limit(bare).use) == ("secured", None)


@settings(max_examples=400, deadline=None)
@given(
    st.dictionaries(st.sampled_from(_ACCOUNTS), st.integers(0, 40)),
    st.dictionaries(st.sampled_from(_MARKETS), st.integers(0, 120)),
    st.integers(0, 200),
    st.integers(0, 700),
)
def test_returnable_is_the_last_cent_that_can_leave(needs, wanted, unsecured, collateral):
    wanted = {it: cents + needs.get(it, 0) * (cents % 4 > 0) for it, cents in wanted.items()}
    allocation = SimpleNamespace(markets={it: Decimal(n) / 100 for it, n in wanted.items()})

    def having(cents):
        sums = Sums("ACME")
        sums.cents = needs | {"unsecured": unsecured, "collateral": cents}
        return totals_from(sums, 0, allocation)

    totals = having(collateral)
    assert bool(totals.shortfall) == (binding_limit(totals).left < 0)
    left = collateral - totals.returnable
    assert not totals.returnable if totals.shortfall else not having(left).shortfall
    assert left == 0 or having(left - 1).shortfall
