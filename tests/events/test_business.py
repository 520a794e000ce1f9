"""What the other components' events are rejected for."""

import re

import pytest

from gridcredit.events import RejectedEvent, event_from
from tests.support.events import event, own
from tests.support.tccs import PATH, award, final, paid

HOURS = dict.fromkeys(("east", "west", "regulation"), [1] * 24)
SPOT = {"month": "2025-07", "day": "2025-06-25"}
CURVE = {"reference_price": 9, "zero_crossing_percent": "1.18"}
HELD = {"instrument": "I", "amount": 1}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (
            award("one_year", 1, pow="Riverside", pow_zone="X"),
            "pow_zone: must be the load zone of RIVERSIDE",
        ),
        (award("one_year", 1, poi_zone="J"), "poi_zone: is J, but the poi is A"),
        (award("one_year", 1, "2025-06"), "first_month: 2025-06 names no Centralized"),
        (final("six_month", "2025-03", "2025-03-15")[0], "auction_month: 2025-03 names no"),
        (award("one_year", 1, mw=-1), "mw: must not be negative"),
        (paid(year=3), "year: must be 1 or 2"),
        (
            own(
                "grandfathered_tcc",
                tcc="G",
                mw=1,
                first_month="2025-05",
                last_day="2025-04-30",
                **PATH,
            ),
            "last_day: is before",
        ),
        (event("ancillary_prices", market="RT", day="2024-11-03", **HOURS), "has 25 hours"),
        (event("reserve_activations", month="2024-05", days={"2024-06-01": 1}), "not in 2024-05"),
        (event("icap_spot_auction", **SPOT, curves={"LI": CURVE}), "must be 100 or more"),
        (event("icap_spot_auction", **SPOT, curves={}, results_day="2025-06-24"), "is before"),
        (own("icap_position", month="2025-07", shares={"ROS": 1}, deficiencies={}), "'NYCA'"),
        (own("collateral_instrument", kind="letter_of_credit", **HELD), "needs its last day"),
        (own("collateral_instrument", kind="cash", expires="2025-01-01", **HELD), "not expire"),
        (own("credit_allocation", markets={"virtuals": 1}), "markets.virtuals"),
        (own("energy_terms", prepayment="no"), "prepayment: should be a valid boolean"),
        (
            own("rmr_obligation", generator="G", monthly=1, first_month="2025-01", months=9999),
            "at most 1200",
        ),
    ],
)
def test_an_event_is_rejected_with_its_cause(fields, cause):
    with pytest.raises(RejectedEvent, match=re.escape(cause)):
        event_from(fields)
