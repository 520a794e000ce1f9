"""Manual 5.2.5: what the Deficiency Procurement Auction charges, pays and rebates."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from gridcredit.capacity.amounts import KW_PER_MW, Quantity, apportion, total
from gridcredit.capacity.auction import SECTION, Clearing, Offer
from gridcredit.errors import InputError
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.working import Working, show

Kind = Literal["purchase", "sale", "deficiency charge", "rebate"]


@dataclass(frozen=True)
class CityShare:
    """An LSE's share of New York City's requirement, by which it shares a rebate."""

    lse: str
    share_mw: Quantity


class Line(NamedTuple):
    """An amount that a party pays the ISO, or receives if negative."""

    phase: int
    location: str
    party: str
    kind: Kind
    ucap_mw: Fraction
    price: Fraction
    amount_cents: int


def settle(
    clearings: Sequence[Clearing], city_shares: Mapping[str, Fraction], work: Working
) -> list[Line]:
    """Return every amount. Purchases, sales and rebates add up to 0; the ISO keeps the charges."""
    lines: list[Line] = []
    for market in clearings:
        bought = [(it.buyer, it.ucap_mw * market.filled, market.price) for it in market.bids]
        sold = [(it.seller, -mw, _received(it, market)) for it, mw in market.sold]
        unmet = [(it.buyer, it.ucap_mw * (1 - market.filled), it.bid) for it in market.bids]
        traded = _lines(market, "purchase", bought, work) + _lines(market, "sale", sold, work)
        lines += traded
        for each in unmet:
            lines += _lines(market, "deficiency charge", [each], work)
        if excess := sum(line.amount_cents for line in traded):
            if not (whole := total(city_shares.values())):
                dollars = format_cents(excess, grouped=True)
                raise InputError(f"an Excess Amount of ${dollars} needs the city's LSEs' shares")
            rate = Fraction(excess, 100) / whole / KW_PER_MW
            work.step(
                SECTION,
                f"phase {market.phase}: Excess Amount",
                "purchases − sales",
                Fraction(excess, 100),
            )
            lines += _lines(
                market, "rebate", [(lse, -mw, rate) for lse, mw in city_shares.items()], work
            )
    return lines


def owed(lines: Sequence[Line]) -> dict[str, int]:
    """Return the cents that each party owes for UCAP: purchases and charges, less rebates."""
    cents: Counter[str] = Counter()
    for line in lines:
        if line.kind != "sale":
            cents[line.party] += line.amount_cents
    return cents


def _received(offer: Offer, market: Clearing) -> Fraction:
    """A mitigated supplier's cap binds only in phase 1. A reseller's cost binds in both."""
    caps = (offer.paid, offer.price_cap if market.phase == 1 else None)
    return min([market.price, *(cap for cap in caps if cap is not None)])


def _lines(
    market: Clearing, kind: Kind, entries: Sequence[tuple[str, Fraction, Fraction]], work: Working
) -> list[Line]:
    dollars = {n: mw * KW_PER_MW * price for n, (_, mw, price) in enumerate(entries) if mw}
    lines = []
    for n, cents in apportion(dollars).items():
        party, mw, price = entries[n]
        title = f"phase {market.phase}, {market.location}: {party}, {kind}"
        work.step(SECTION, title, f"{show(mw)} MW × 1,000 × {show(price)}", dollars[n])
        lines.append(Line(market.phase, market.location, party, kind, abs(mw), price, cents))
    return lines
