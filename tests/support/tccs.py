"""TCC events, and the tariff's formulas written again in floats to check the product's by."""

from math import e, exp, log, sqrt

from tests.support.events import event, own

PATH = {"poi": "A", "pow": "G"}
MONTH = [0, -0.0201, 0, 0, 0.8181, 0.2835, 0.5201, 0.7221, 0, 0.32, -0.7681, 0]


def award(term, price, first_month="2025-05", **fields):
    given = {"tcc": "T", "side": "purchase", "mw": 1, **PATH, **fields}
    return own("tcc_award", term=term, price=price, first_month=first_month, **given)


def paid(day="2020-01-01", **fields):
    return own("tcc_payment", **{"tcc": "T", "day": day, **fields})


def final(term, auction_month, day, price=None, **fields):
    """A Sub-Auction's final round, and its price for `PATH` if it has one."""
    where = {"term": term, "auction_month": auction_month, "round": 4}
    priced = [] if price is None else [event("tcc_price", **where | PATH | fields, price=price)]
    return [event("tcc_round", **where, day=day, final=True), *priced]


def second_year(p, j=0, k=0):
    return 1.909 * sqrt(exp(10.9729 + 0.6514 * log(abs(p) + e) + 0.6633 * j + 1.1607 * k))


def one_year(p, j=0, k=0):
    return second_year(p, j, k) - p


def six_month(p, summer, j=0, k=0):
    adders = 0.4856 * j + 0.8498 * k - 0.0373 * summer
    return 2.565 * sqrt(exp(11.6866 + 0.4749 * log(abs(p) + e) + adders)) - p


def one_month(p, month, j=0, k=0):
    adders = 1.3734 * j + 2.001 * k + MONTH[month - 1]
    return 2.221 * sqrt(exp(11.2682 + 0.3221 * log(abs(p) + e) + adders)) - p


def held(story, *events, account="tcc_award"):
    """Apply events, and return the sum of one of the two calculations in dollars."""
    story.then(*events)
    return story.ledger.books["ACME"].sums.cents.get(account, 0) / 100
