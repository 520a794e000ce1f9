"""A TCC auction's files, and the TCCs that they price."""

import csv
import json
from datetime import date, timedelta
from itertools import permutations
from random import Random

import pytest

import gridcredit
from gridcredit.events import event_from
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.tariff.calendar import NEW_YORK, hours_of
from tests.support.nyiso import POINTS, YEAR, awards, converted, nodal, run
from tests.support.tccs import one_year
from tests.support.workbooks import workbook

ROUND = {"auction_month": "2025-05", "term": "one_year", "round": 4}
TODAY = {"type": "clock", "day": "2025-04-01"}
HELD = {"type": "tcc_award", "customer": "A", "tcc": "T", "side": "purchase", "term": "one_year"}
HELD |= {"first_month": "2025-05", "poi": "LAKE_2", "pow": "RIVER_1", "mw": 1, "price": 100}
PAID = {"type": "tcc_payment", "customer": "A", "tcc": "T", "day": "2025-03-25"}


def award(*sources, final=True, **held):
    """The award calculation of one TCC, and its gaps."""
    books = gridcredit.replay(*sources, TODAY, HELD | held, PAID, final=final)
    [row] = [it for it in books.positions().to_dicts() if it["position"] == "TCC award T"]
    return float(row["amount"]), row["gaps"]


def at(price, j=1):
    return pytest.approx(one_year(price, j=j), abs=0.006)


def test_nodal_prices_give_their_round_their_points_and_the_ptids(save):
    round_, prices, places = converted(save(nodal(version=2)))
    assert round_.items() >= (ROUND | {"version": 2, "day": "2025-03-20", "final": False}).items()
    assert prices.items() >= (ROUND | {"time": "2025-03-20T00:00:00-04:00"}).items()
    assert prices["prices"] == {"RIVER_1": "30000.5", "LAKE_2": "-2000", "G": "9000"}
    assert prices["zones"] == {"RIVER_1": "J", "LAKE_2": "A", "G": "G"}
    assert places["ptids"] == {"RIVER_1": 900001, "LAKE_2": 900002, "G": 61758}
    assert converted(save(nodal()), "--final")[0]["final"] is True


@pytest.mark.parametrize(
    ("poi", "pow", "expected"),
    [
        ("LAKE_2", "RIVER_1", at(32000.5)),
        ("900002", "900001", at(32000.5)),
        ("river_1", "HUD VL", at(-21000.5)),
        ("LAKE_2", "61758", at(11000, j=0)),
    ],
)
def test_any_path_is_priced_and_needs_no_zone(poi, pow, expected):
    amount, gaps = award(nodal(), poi=poi, pow=pow)
    assert (amount, bool(gaps)) == (expected, False)


def test_only_a_final_round_reprices_and_a_revision_leaves_it_final(save):
    assert award(nodal(), final=False)[0] == at(100)
    first = converted(save(nodal()), "--final")
    for posted in ("March 20, 2025", "March 24, 2025"):
        revised = nodal(["900001,RIVER_1,N.Y.C.,500", POINTS[1]], version=2, posted=posted)
        for order in permutations([first, converted(save(revised))]):
            assert award(*order)[0] == at(2500)


def test_any_order_ends_at_the_same_cents_when_each_event_is_priced_as_it_comes(save):
    revised = nodal(["900001,RIVER_ONE,N.Y.C.,500", POINTS[1]], version=2)
    events = [*converted(save(nodal()), "--final"), *converted(save(revised))]
    stamp = {"id": "x", "time": "2025-04-01T00:00:00Z"}
    events += [stamp | each for each in (TODAY, HELD | {"poi": "900002"}, PAID)]
    for seed in range(30):
        ledger = Ledger(load_rules([]))
        for fields in Random(seed).sample(events * 2, len(events) * 2):
            ledger.apply(event_from(fields))
            ledger.totals()
        assert ledger.books["A"].sums.cents["tcc_award"] / 100 == at(2500)


def test_a_paths_own_price_wins_and_a_proxy_comes_last():
    own = {"type": "tcc_price", **ROUND, "poi": "900002", "pow": "RIVER_1", "price": 777}
    assert award(nodal(), own)[0] == award(nodal(), awards(777, "777.00"))[0] == at(777)
    assert award(nodal(), own | {"proxy": True})[0] == at(32000.5)
    assert award(awards(777), poi="900002", pow="900001")[0] == at(777)


def test_a_point_that_no_result_names_is_a_gap():
    assert "gives ELSEWHERE a zone" in str(award(nodal(), final=False, pow="ELSEWHERE")[1])
    amount, gaps = award(nodal(), pow="ELSEWHERE", pow_zone="J")
    assert (amount, "no final-round price" in str(gaps)) == (at(100), True)


def test_nodal_prices_without_their_round_are_a_gap_and_are_cited_when_used(save):
    round_, prices, _ = converted(save(nodal()), "--final")
    assert "has no tcc_round" in str(award(prices)[1])
    explained = gridcredit.replay(round_, prices, TODAY, HELD, PAID).explain("A")
    assert "nodal price, 30,000.5" in str(explained)
    assert prices["id"] in json.dumps(explained.to_json())


def test_the_auctions_of_single_months_are_final_by_themselves(save):
    june, july = "1,June,06/01/2025,06/30/2025,1", "2,July,07/01/2025,07/31/2025,1"

    def rounds(auction, *periods):
        events = converted(save(nodal(periods=periods, auction=f"Summer 2025\n{auction}")))
        return [(it["auction_month"], it["round"], it["final"]) for it in events if "final" in it]

    assert rounds("Monthly Reconfiguration Auction\nJune 2025", june) == [("2025-06", 1, True)]
    balance = "Balance-of-Period Auction"
    assert rounds(balance, june, july) == [("2025-06", 2, True), ("2025-07", 2, True)]
    assert rounds(balance, july) == [("2025-07", 3, True)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (nodal().replace("Round 4", ""), "lack a title line such as 'Round 1"),
        (nodal().replace("March 20", "Marsh 20"), "the day of posting"),
        (nodal().replace("Spring", "Autumn"), "is not in 2025-11"),
        (nodal().replace("04/30/2026", "04/30/2027"), "does not end 12 whole months"),
        (nodal(periods=[YEAR.replace(",12", ",60")]), "TCCs of 60 months are not priced"),
        (nodal().replace("-2000", "n/a"), "file.csv:12: rejected: column 'Nodal Price"),
        (awards(1, 2), "is 2, but 1 in row 11; neither is used"),
    ],
)
def test_what_is_wrong_is_named(save, text, cause):
    done = run("convert", save(text))
    assert (done.exit_code, cause in done.stderr) == (1, True), done.stderr
    assert '"tcc_price"' not in done.stdout


def test_what_is_doubtful_is_warned_of(save, caplog):
    converted(save(nodal().replace("Approved", "Pending").partition("\nReport")[0]))
    converted(save(nodal([]))), converted(save(nodal(["1,X,MARS,5"])))
    for doubt in ("may yet change", "may be cut short", "header but no rows", "no known zone"):
        assert doubt in caplog.text
    for command in ("convert", "replay"):
        both = run(command, save(nodal(number=3), "3"), save(nodal(), "4"), "--final")
        assert both.stderr.count("rounds 3 and 4 are both marked as final") == 1


def test_results_are_the_same_however_they_were_saved(save):
    rows = list(csv.reader(nodal().splitlines()))
    european = "\r\n".join(";".join(row) for row in rows).replace("30000.5", "30.000,50")
    for data in (
        workbook(*rows),
        european.encode("utf-16"),
        nodal().replace("05/01/2025", "5/1/25"),
    ):
        assert converted(save(data, "saved")) == converted(save(nodal()))


@pytest.mark.slow
def test_a_tcc_is_priced_and_marked_from_nyisos_files_and_a_table_of_holdings(save):
    header = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),"
    lines = [header + "Marginal Cost Congestion ($/MWHr)"]
    days = [date(2025, 4, 1) - timedelta(days=n) for n in range(90, 0, -1)]
    for hour in (hour.astimezone(NEW_YORK) for day in days for hour in hours_of(day)):
        # NYISO's column is minus what congestion adds, and RIVER_1 has a new name here.
        lines.append(f"{hour:%m/%d/%Y %H:%M},HUD VL,61758,30.00,0.00,0.00")
        lines.append(f"{hour:%m/%d/%Y %H:%M},RIVER_ONE,900001,40.00,0.00,-10.00")
    holdings = (
        "type,customer,tcc,side,term,first_month,poi,pow,mw,price,day\n"
        "tcc_award,A,T,purchase,one_year,2025-05,RIVER_1,HUD VL,2,-20000,\n"
        "clock,,,,,,,,,,2025-04-01"
    )
    files = save(nodal(), "nodal.csv"), save("\n".join(lines), "damlbmp_gen.csv"), save(holdings)
    with pytest.warns(gridcredit.GridcreditWarning, match="all but day-ahead congestion"):
        books = gridcredit.replay(*files, final=True)
    amounts = {it["position"]: it["amount"] for it in books.positions().to_dicts()}
    # 2 MW × $10 × 2,159 hours / 90 days × 365 days left
    assert str(amounts["TCC mark-to-market T"]) == "175118.89"
    assert float(amounts["TCC award T"]) / 2 == at(-21000.5)
    found = json.loads(run("replay", "--json", "--final", *files).stdout)["customers"]["A"]
    assert (found["components"]["tcc"], found["unpriced"], found["incomplete"]) == (
        "175118.89",
        0,
        0,
    )
