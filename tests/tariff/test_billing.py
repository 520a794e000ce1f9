"""Energy, UCAP, WTSC, true-ups and former RMR generators."""

import pytest

from gridcredit.files.rulebook import rules_from_texts
from gridcredit.tariff.periods import months_from
from tests.support.events import Story, clock, event, own, retraction


def months(type, first, *amounts, **fields):
    pairs = zip(months_from(first, len(amounts)), amounts, strict=True)
    return [own(type, month=month, amount=amount, **fields) for month, amount in pairs]


def charges(amount, first, last):
    days = range(first, last + 1)
    return [own("energy_charge", day=f"2025-06-{day:02}", amount=amount) for day in days]


def retailer():
    """Its greatest month of last summer is August. The greater ones are outside that period."""
    totals = months("energy_month", "2024-04", 9_000_000, 0, 1, 2, 3_100_000, 3, 4, 9_000_000)
    return Story(clock("2025-06-21"), *totals, *charges(0, 1, 20))


def test_energy_takes_the_greater_of_the_basis_month_and_the_last_ten_days():
    story = retailer()
    assert story.component("energy") == "1600000.00"
    outside = [*charges(9_000_000, 10, 10), *charges(9_000_000, 21, 21)]
    assert story.component("energy", *charges(120_000, 11, 20), *outside) == "1920000.00"
    assert story.component("energy", own("energy_terms", prepayment=True)) == "360000.00"
    assert story.component("energy", clock("2025-06-22")) == "3024000.00"
    assert story.gaps() == []


def test_the_basis_month_is_chosen_after_the_price_adjustment():
    story = retailer()
    dearer = own("energy_month", month="2024-09", amount=3_000_000, price_adjustment="1.1")
    assert story.component("energy", dearer) == "1760000.00"


def test_the_basis_period_turns_with_the_capability_period():
    story = retailer()
    assert story.component("energy", clock("2025-10-31")) == "1600000.00"
    assert story.component("energy", clock("2025-11-01")) == "4800000.00"


def test_a_new_customer_has_an_estimate_for_its_basis_amount():
    terms = own("energy_terms", new_customer={"peak_load": 100, "average_price": 40})
    story = Story(clock("2025-06-21"), terms)
    assert story.component("energy") == "1536000.00"  # 100 × 720 × 40 / 30 × 16
    assert story.component("energy", *charges(1_000_000, 20, 20)) == "1600000.00"
    assert story.gaps() == []


def test_missing_energy_records_are_named_but_yesterdays_may_be_late():
    story = retailer()
    story.then(clock("2025-06-22"))
    assert story.gaps() == []
    story.then(clock("2025-06-23"))
    assert story.gaps() == ["incomplete: no energy charge has come for 2025-06-21"]
    story = Story(clock("2025-06-21"), *charges(-5, 20, 20))
    assert story.component("energy") == "0.00"
    assert story.gaps() == ["incomplete: no energy total has come for 2024-05 and 5 more"]


@pytest.mark.parametrize("type", ["energy_month", "wtsc_month", "dadrp_month"])
def test_without_a_date_a_dated_component_is_unpriced(type):
    story = Story(own(type, month="2024-07", amount=1, mwh=1))
    assert story.gaps() == ["unpriced: no clock event has given the date"]


def test_ucap_is_what_is_billed_and_unbilled_less_payments():
    def bought(reference, amount, **more):
        return own("ucap_purchase", reference=reference, month="2025-06", amount=amount, **more)

    story = Story(bought("a", 80_000, billed=True), bought("b", 45_000))
    assert story.component("ucap", own("ucap_payment", reference="a", amount=30_000)) == "95000.00"
    assert story.component("ucap", bought("b", 45_000, billed=True)) == "95000.00"
    assert story.component("ucap", bought("load shift", -2400)) == "92600.00"
    assert story.component("ucap", own("ucap_payment", reference="b", amount=99_000)) == "0.00"


def test_wtsc_takes_the_greater_of_the_prior_periods_greatest_month_and_the_latest():
    story = Story(clock("2025-06-21"), *months("wtsc_month", "2024-04", 99_000, 0, 0, 62_000, 0, 0))
    assert story.gaps() == ["incomplete: no WTSC data has come for 2024-10 and 6 more"]
    later = months("wtsc_month", "2024-10", 0, 99_000, 0, 0, 0, 99_000, 54_000)
    assert story.component("wtsc", *later) == "100000.00"
    assert story.component("wtsc", *months("wtsc_month", "2025-04", 61_000)) == "101666.67"
    assert story.gaps() == []


def settled(version, first, *amounts):
    return months("monthly_settlement", first, *amounts, version=version)


def caps(four_month=50, final=50):
    return event("true_up_caps", four_month_percent=four_month, final_percent=final)


def trued_up(*four_month):
    """Twelve months of 100,000, of which eight have a four-month settlement."""
    initial = settled("initial", "2024-01", *[100_000] * 12)
    return Story(caps(), *initial, *settled("four_month", "2024-01", *four_month))


def test_true_up_exposure_projects_both_averages_up_to_their_caps():
    story = trued_up(*[112_000] * 8)
    assert story.component("true_up", *settled("final", "2024-01", *[114_240] * 4)) == "64000.00"
    assert story["secured_requirement"] == "64000.00"
    assert story.component("true_up", caps(11, 1)) == "52000.00"
    assert story.component("true_up", *settled("final", "2024-01", 0)) == "44000.00"
    assert story.gaps() == []


@pytest.mark.parametrize(
    ("percents", "expected"),
    [
        ([0, 0, 90, 90, 10, 10, 10, 10], "0.00"),
        ([90, 90, 0, 0, 42, 0, 0, 0], "28000.00"),  # Four months average 10.5%, and six 7%.
    ],
)
def test_true_up_exposure_applies_above_ten_percent_over_four_months(percents, expected):
    assert trued_up(*(1000 * (100 + each) for each in percents)).component("true_up") == expected


def test_a_stray_true_up_is_taken_back_by_retracting_it_and_its_cancellation():
    story = trued_up(*[120_000] * 4)
    right, stray = story.component("true_up"), settled("four_month", "2024-05", 120_000)
    cancelled = settled("four_month", "2024-05", 0)
    assert (right, story.component("true_up", *stray, *cancelled)) == ("160000.00", "0.00")
    assert story.component("true_up", *map(retraction, (*stray, *cancelled))) == right


def test_a_suppliers_true_ups_count_when_they_move_toward_the_iso():
    story = Story(*settled("initial", "2024-01", -1000, 0, -2000))
    assert story.component("true_up", *settled("four_month", "2024-01", -800, 5)) == "400.00"
    assert story.gaps() == ["unpriced: no true_up_caps event has given the market-wide maximums"]
    assert story.component("true_up", *settled("four_month", "2023-12", 7, -1200)) == "0.00"
    assert story.gaps() == ["incomplete: no initial settlement has come for 2023-12"]


def test_former_rmr_generators_hold_up_to_eight_months_until_they_are_repaid():
    def owes(generator, monthly, term):
        fields = {"monthly": monthly, "first_month": "2025-01", "months": term}
        return own("rmr_obligation", generator=generator, **fields)

    def repaid(*amounts):
        return months("rmr_repayment", "2025-01", *amounts, generator="B")

    story = Story(*repaid(100_000, "99999.99"))
    assert story.gaps() == ["incomplete: B has a repayment but no rmr_obligation"]
    story.then(owes("A", 250_000, 14), owes("B", 100_000, 4))
    assert story.component("former_rmr") == story["secured_requirement"] == "2300000.00"
    assert story.component("former_rmr", *repaid(*[100_000] * 4)) == "2000000.00"
    assert story.component("former_rmr", owes("A", 0, 14)) == "0.00"


def test_days_before_the_first_charge_are_missing_if_a_monthly_total_is_earlier():
    totals = months("energy_month", "2024-05", *[0] * 6)
    story = Story(clock("2025-06-21"), *totals, *charges(120_000, 19, 20))
    assert story.gaps() == ["incomplete: no energy charge has come for 2025-06-11 and 7 more"]


def test_a_month_with_no_settlement_at_all_is_missing_from_the_true_up():
    story = trued_up(*[112_000] * 8)
    story.then(*settled("four_month", "2024-09", 112_000), *settled("final", "2024-01", *[1] * 5))
    story.then(*settled("initial", "2025-02", 100_000))
    assert story.gaps() == ["incomplete: no initial settlement has come for 2025-01"]
    story.then(*settled("initial", "2025-01", 0))
    assert story.gaps() == []


def test_the_energy_window_ends_at_the_last_day_posted():
    story = retailer()
    assert story.component("energy", *charges(150_000, 11, 20)) == "2400000.00"
    assert (story.component("energy", clock("2025-06-22")), story.gaps()) == ("2400000.00", [])
    assert story.component("energy", clock("2025-08-01")) == "2400000.00"
    assert story.gaps() == ["incomplete: no energy charge has come for 2025-06-21 and 39 more"]


def test_the_prior_periods_first_months_are_due_though_the_record_begins_later():
    totals = months("energy_month", "2024-07", *[5] * 4)
    story = Story(clock("2025-06-21"), *totals, *charges(0, 1, 20))
    assert story.gaps() == ["incomplete: no energy total has come for 2024-05 and 1 more"]
    story = Story(clock("2025-06-21"), *months("wtsc_month", "2025-04", 5))
    assert story.gaps() == ["incomplete: no WTSC data has come for 2024-05 and 5 more"]


def test_a_wtsc_month_is_due_once_the_next_is_over():
    story = Story(clock("2025-06-30"), *months("wtsc_month", "2024-05", *[5] * 12))
    assert story.gaps() == []
    story.then(clock("2025-07-01"))
    assert story.gaps() == ["incomplete: no WTSC data has come for 2025-05"]


def test_each_version_of_a_true_up_is_due_in_its_month():
    story = trued_up(*[112_000] * 7)
    story.then(*settled("final", "2024-01", *[112_000] * 3), clock("2025-01-31"))
    assert story.gaps() == []
    story.then(clock("2025-02-01"))
    assert story.gaps() == [
        "incomplete: no four-month settlement has come for 2024-08",
        "incomplete: no final settlement has come for 2024-04",
    ]
    story.then(clock("2025-03-01"))
    assert story.gaps()[2:] == ["incomplete: no initial settlement has come for 2025-01"]


def test_missing_true_ups_are_named_though_the_component_does_not_apply():
    story = trued_up()
    assert story.gaps() == ["incomplete: no four-month settlement has come for 2024-01 and 6 more"]
    story = Story(clock("2024-07-31"), *settled("initial", "2024-01", 0, 5))
    assert story.gaps() == []


def test_true_ups_can_be_weighted_by_dollars():
    rules = rules_from_texts(
        ('name = "W"\neffective = 2005-04-01\ntrue_up = {section = "x", weight_by_dollars = true}',)
    )
    initial = settled("initial", "2024-01", 100, 9900, 50_000)
    for later, plain, weighted in ((9900, "25000.00", "0.00"), (11_800, "25000.00", "10000.00")):
        events = caps(), *initial, *settled("four_month", "2024-01", 200, later)
        assert Story(*events).component("true_up") == plain
        assert Story(*events, rules=rules).component("true_up") == weighted


@pytest.mark.parametrize(
    ("first", "amounts", "left"),
    [
        ("2025-01", [600], 0),
        ("2025-01", [350], 3),
        ("2025-01", [150, 0, 50], 4),
        ("2025-04", [300], 3),
        ("2024-12", [200], 4),
        ("2025-07", [9000], 0),
        ("2025-01", [50, 50], 6),
    ],
)
def test_former_rmr_money_paid_early_or_in_one_sum_counts_in_full(first, amounts, left):
    owed = own("rmr_obligation", generator="G", monthly=100, first_month="2025-01", months=6)
    repaid = months("rmr_repayment", first, *amounts, generator="G")
    assert Story(owed, *repaid).component("former_rmr") == f"{100 * left}.00"
