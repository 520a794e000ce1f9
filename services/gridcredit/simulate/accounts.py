"""Credit support, settlements and payments, as events."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from fractions import Fraction
from random import Random

from gridcredit.simulate.bids import Bid, format_tenths
from gridcredit.simulate.customers import Customer
from gridcredit.simulate.prices import HourPrices
from gridcredit.simulate.timeline import Fields, Phase, Timed, clock_time, timed
from gridcredit.tariff.money import format_cents, to_cents

_RECORD_DAYS = 5


def earlier_imports(seed: int, month: date, customers: Sequence[Customer]) -> Iterator[Timed]:
    """Yield days settled and paid late in a month, which exempt the importers who deliver."""
    draw = Random(f"{seed} earlier imports").randint
    importers = [customer for customer in customers if "import" in customer.kinds]
    for n in range(_RECORD_DAYS):
        day, amounts = month + timedelta(20 + n), {}
        for customer in importers:
            energy = draw(4000, 12000)
            lost = energy * (draw(2, 15) if customer.delivers else draw(30, 60)) // 100
            amounts[customer.name] = cents = lost * draw(200, 400) - energy * draw(50, 150)
            record = _import_record(draw(12, 24), energy, lost)
            yield _settlement(Phase.OPENING, customer.name, "external", day, cents, record)
        for name, cents in amounts.items():
            yield _payment(Phase.OPENING, name, "external", day, cents)


def credit_support(
    seed: int, second: int, customers: Sequence[Customer], bid_hours: int
) -> Iterator[Timed]:
    """Yield support in proportion to the trading. On a dear day it will not do for everyone."""
    draw = Random(f"{seed} credit support").randint
    for name, *_ in customers:
        unsecured, collateral = (format_cents(bid_hours * draw(15, 45) * 10_000) for _ in range(2))
        amounts = {"unsecured": unsecured, "collateral": collateral}
        yield timed(second, Phase.OPENING, "credit_support", name, customer=name, **amounts)


def settling(day: date, bids: Sequence[Bid], prices: Sequence[HourPrices]) -> Iterator[Timed]:
    """Yield a day's settlements and payments on the day after, and its closing on the next."""
    owed: Counter[tuple[str, str]] = Counter()  # In tenths of a cent.
    imports: dict[str, list[tuple[int, bool]]] = defaultdict(list)
    for bid in bids:
        for hour in bid.hours:
            its = prices[hour]
            scheduled, actual = bid.scheduled(hour, its), bid.actual(hour, its)
            value = scheduled * bid.lbmp(its.dam) + (actual - scheduled) * bid.lbmp(its.rt)
            owed[bid.customer, "virtual" if bid.is_virtual else "external"] += bid.side * value
            if bid.kind == "import" and scheduled:
                imports[bid.customer].append((scheduled, value < 0))
    amounts = {key: to_cents(Fraction(owed[key], 1000)) for key in sorted(owed)}
    for (name, scope), cents in amounts.items():
        record = None
        if scope == "external" and (hours := imports[name]):
            lost = sum(energy for energy, at_a_loss in hours if at_a_loss)
            record = _import_record(len(hours), sum(energy for energy, _ in hours), lost)
        yield _settlement(Phase.SETTLEMENT, name, scope, day, cents, record)
    for (name, scope), cents in amounts.items():
        yield _payment(Phase.PAYMENT, name, scope, day, cents)
    yield timed(clock_time(day, 12, 2), Phase.CLOSING, "closed_through", str(day), day=str(day))


def _import_record(bids: int, energy: int, lost: int) -> Fields:
    return {"bids": bids, "mwh": format_tenths(energy), "loss_mwh": format_tenths(lost)}


def _settlement(
    phase: Phase, customer: str, scope: str, day: date, cents: int, imports: Fields | None
) -> Timed:
    fields: Fields = {"customer": customer, "scope": scope, "day": str(day)}
    fields |= {"amount": format_cents(cents)} | ({"imports": imports} if imports else {})
    return timed(clock_time(day, 9, 1), phase, "settlement", f"{customer}-{scope}-{day}", **fields)


def _payment(phase: Phase, customer: str, scope: str, day: date, cents: int) -> Timed:
    name = f"{customer}-{scope}-{day}"
    fields = {"customer": customer, "scope": scope, "amount": format_cents(cents)}
    return timed(clock_time(day, 16, 1), phase, "payment", name, reference=name, **fields)
