"""Colliding events of the other components, with so few keys that their facts meet."""

from datetime import date

from gridcredit.tariff.calendar import hours_of

TERMS = ["two_year", "two_year", "one_year", "six_month", "one_month"]
AUCTIONS = ["2024-05", "2024-05", "2024-05", "2023-11"]
DAYS = ["2024-03-01", "2024-03-20", "2024-10-25", "2024-10-26"]
TODAYS = [
    "2024-03-10",
    "2024-04-01",
    "2024-10-28",
    "2025-04-02",
    "2025-04-30",
    "2025-06-01",
    "2025-12-01",
    "2026-04-02",
]
MONTHS = ["2023-09", "2023-10", "2024-03", "2024-04"]
PLACES = ["NYC", "G-J", "LI", "NYCA"]


def tell_business(teller, only=()):
    """Return an event without its id and time, of any type or of `only` some."""
    pick, quantity, price = teller.pick, teller.quantity, teller.price

    def some(keys, value):
        return {key: value() for key in keys if pick([True, True, False])}

    def millions():
        return pick(["0", "20000000", "40000000.01"])

    path = {"poi": "A", "pow": pick("JJJJK")}
    auction, side, flag = pick("xy"), pick(["purchase", "purchase", "sale"]), pick([True, False])
    paid = {"reference": pick("xy"), "amount": price()}
    tcc = {"tcc": pick("TUVW"), "mw": quantity(), **path, "first_month": "2024-05"}
    result = {
        "auction_month": pick(AUCTIONS),
        "term": pick(TERMS[1:]),
        "round": pick([1] * 9 + [2]),
    }
    kind = pick(["cash", "letter_of_credit", "surety_bond"])
    day = pick(["2024-03-10", "2024-03-11"])
    own = {
        "energy_charge": {"day": pick(DAYS), "amount": price()},
        "energy_month": {"month": pick(MONTHS), "amount": price(), "price_adjustment": quantity()},
        "energy_terms": {
            "prepayment": flag,
            "new_customer": pick([None, {"peak_load": quantity(), "average_price": quantity()}]),
        },
        "wtsc_month": {"month": pick(MONTHS), "amount": price()},
        "monthly_settlement": {
            "month": pick(MONTHS),
            "version": pick(["initial", "initial", "four_month", "final"]),
            "amount": price(),
        },
        "rmr_obligation": {
            "generator": pick("GH"),
            "monthly": quantity(),
            "first_month": pick(MONTHS),
            "months": pick([0, 3, 14]),
        },
        "rmr_repayment": {"generator": pick("GH"), "month": pick(MONTHS), "amount": quantity()},
        "dadrp_month": {"month": pick(MONTHS), "mwh": quantity()},
        "dadrp_projection": {"day": pick(DAYS), "mwh": quantity()},
        "dsasp_resource": {
            "resource": pick("RS"),
            "mw": quantity(),
            "service": pick(["reserves", "regulation"]),
            "region": pick(["east", "west"]),
        },
        "ucap_purchase": paid | {"month": pick(MONTHS), "billed": flag},
        "ucap_payment": paid,
        "icap_position": {
            "month": "2024-11",
            "shares": some(PLACES, quantity),
            "deficiencies": some(PLACES, quantity),
        },
        "icap_authorization": {"auction": auction, "amount": quantity()},
        "tcc_authorization": {"auction": auction, "amount": quantity()},
        "eta_conversion": {"auction": auction, "eta": pick("EF"), "amount": quantity()},
        "tcc_bid": {"auction": auction, "bid": pick("PQ"), "side": side, "term": pick(TERMS)}
        | {"mw": quantity(), "price": price()},
        "tcc_award": tcc
        | {"side": side, "term": pick(TERMS), "price": price(), "fixed_price": pick([flag, False])}
        | {"first_month": pick(["2024-05", "2024-05", "2024-11"]), "auction_month": "2024-05"},
        "grandfathered_tcc": tcc | {"last_day": pick([None, "2024-10-28"])},
        "tcc_payment": {"tcc": tcc["tcc"], "year": pick([1, 2]), "day": pick(DAYS)}
        | {"outstanding": pick("001")},
        "congestion_rent": {"day": pick(DAYS), "amount": price()},
        "congestion_payment": paid,
        "collateral_instrument": {"instrument": pick("LM"), "kind": kind, "amount": quantity()}
        | {"expires": None if kind == "cash" else pick(TODAYS), "replaces": pick([None, *"LM"])},
        "collateral_return": {"instrument": pick([None, *"LM"]), "amount": quantity(), "by": "A"},
        "credit_allocation": {"markets": some(["tcc", "virtual", "external"], quantity)},
    }
    market = {
        "clock": {"day": pick(TODAYS)},
        "true_up_caps": {"four_month_percent": quantity(), "final_percent": quantity()},
        "reference_bus_price": {"month": pick(MONTHS), "lbmp": price()},
        "ancillary_prices": {"market": pick(["DAM", "RT"]), "day": day}
        | {
            product: [pick([None, "3", "7.5", "40"]) for _ in hours_of(date.fromisoformat(day))]
            for product in ("east", "west", "regulation")
        },
        "reserve_activations": {"month": day[:7], "days": some([day], lambda: pick([0, 1, 5]))},
        "icap_spot_auction": {
            "month": "2024-11",
            "day": pick(["2024-10-29", "2024-11-02"]),
            "curves": some(
                PLACES, lambda: {"reference_price": quantity(), "zero_crossing_percent": 115}
            ),
        },
        "icap_monthly_prices": {"month": "2024-11", "day": pick(DAYS)}
        | {"prices": some(PLACES, quantity)},
        "auction_closed": {"market": pick(["tcc", "icap"]), "auction": auction, "day": pick(DAYS)},
        "tcc_round": result | {"day": pick(DAYS), "final": pick([flag, True])},
        "tcc_price": result | path | {"price": price(), "proxy": flag},
        "congestion_prices": {"day": pick(DAYS), "points": some("AJK", price)},
        "affiliated_group": {"group": pick("xy"), "members": some(["C0", "C1", "C9"], millions)},
    }
    often = ["tcc_award", "tcc_round", "tcc_price", "tcc_price", "monthly_settlement"] * 2
    name = pick(only or [*own, *market, *often])
    if name in own:
        return {"type": name, "customer": teller.customer, **own[name]}
    return {"type": name, **market[name]}
