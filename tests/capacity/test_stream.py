"""From the commands' events, through the monitor's worker and Redis, to a collateral call."""

import time
from pathlib import Path

import pytest

from tests.capacity.support import answer
from tests.support.events import support

MARKET = "--loads loads.csv --requirements requirements.csv --prices prices.csv"
DEFICIENCIES = f"deficiencies --month 2025-08 {MARKET} --certified certified.csv"


@pytest.fixture(autouse=True)
def at_the_present(rig):
    """The commands time their events now, and an event from the future would be held."""
    rig.now = time.time()


def emitted(command):
    answer(f"{command} --events out.jsonl")
    return Path("out.jsonl").read_bytes().splitlines()


async def figures(rig, customer="ACME"):
    entry = (await rig.report())["customers"][customer]
    return entry["components"]["ucap"], entry["bidding_requirement"]


async def test_a_load_shift_becomes_a_collateral_call(rig, examples):
    funded = [support(0, 250_000), support(0, 5 * 10**6, "Borough Light")]
    funded.append(support(0, 5 * 10**6, "Valley Power"))
    await rig.play(*funded, *Path("market.jsonl").read_bytes().splitlines(), *emitted(DEFICIENCIES))
    await rig.play(after=61)
    # 15 × 9% × 150 + 8 × 7.5% × 10 + 6.10 × 6% × 60, in thousands. ACME lacks nothing.
    assert await figures(rig) == ("0.00", "230460.00")
    assert rig.sent("collateral-calls") == []

    Path("july.csv").write_text("\n".join(Path("shifts.csv").read_text().splitlines()[:2]))
    for _ in range(2):  # A second run restates the first.
        await rig.play(*emitted(f"shifts {MARKET} --shifts july.csv"))
        await rig.play(*emitted(f"{DEFICIENCIES} --shifts july.csv"))
    await rig.play(after=61)
    # 12 days of 30, 2 and 12 MW; then 15 × (30 + 16.2) + 8 × (2 + 0.9) + 6.10 × (12 + 4.32).
    assert await figures(rig) == ("163200.00", "815752.00")
    [call] = rig.sent("collateral-calls")
    assert (call["customer"], call["action"], call["amount"]) == ("ACME", "issued", "728952.00")


async def test_auction_purchases_reach_the_ucap_component(rig, examples):
    auction = "--bids auction-bids.csv --offers auction-offers.csv --city-shares city-shares.csv"
    await rig.play(*emitted("purchases --awards awards.csv"))
    await rig.play(*emitted(f"deficiency-auction --month 2002-05 {auction}"))
    assert (await figures(rig))[0] == "577750.00"  # 285,750 + 300,000 − a rebate of 8,000.
    assert (await figures(rig, "Valley Power"))[0] == "546000.00"
