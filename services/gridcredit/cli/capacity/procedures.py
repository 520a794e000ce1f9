"""The 2002 procedures: deadlines, external rights, the deficiency auction, suppliers' shortages."""

from datetime import date
from pathlib import Path

import click

from gridcredit.capacity.amounts import indexed
from gridcredit.capacity.auction import Bid, Offer, clear
from gridcredit.capacity.auction_money import CityShare, owed, settle
from gridcredit.capacity.deadlines import deadlines, rights_window
from gridcredit.capacity.external_rights import Request, Right, allocate
from gridcredit.capacity.localities import CITY, zones_of
from gridcredit.capacity.rules import Auction, RulesOn
from gridcredit.capacity.supplier_shortage import Commitment, shortages
from gridcredit.cli.capacity import emit
from gridcredit.cli.capacity.options import capacity_rules_option, month_option, one_of
from gridcredit.cli.capacity.output import Result, shown
from gridcredit.cli.capacity.parties import lse_option, only
from gridcredit.cli.capacity.rows import table_option
from gridcredit.cli.capacity.values import DAY, MONTH
from gridcredit.cli.options import rules_option
from gridcredit.files.rulebook import load_rules
from gridcredit.tariff.calendar import month_of, period_start
from gridcredit.tariff.working import Working

_strip = click.option("--strip-auction", type=DAY, help="The Capability Period Auction's day.")
_monthly = click.option("--monthly-auction", type=DAY, help="The Monthly Auction's day.")


def _auctions(strip: date | None, monthly: date | None) -> dict[Auction, date]:
    days: dict[Auction, date | None] = {"strip": strip, "monthly": monthly}
    return {kind: day for kind, day in days.items() if day}


@shown("deadlines")
@month_option
@_strip
@_monthly
@click.option("--certification", type=DAY, help="The day on which LSEs must certify.")
@rules_option
@capacity_rules_option
def _deadlines(
    work: Working,
    month: date,
    strip_auction: date | None,
    monthly_auction: date | None,
    certification: date | None,
    rule_files: tuple[Path, ...],
    rules_on: RulesOn,
) -> Result:
    """The submission deadlines for a month."""
    auctions = _auctions(strip_auction, monthly_auction)
    days = {"--monthly-auction": monthly_auction, "--certification": certification}
    if month == period_start(month):
        days["--strip-auction"] = strip_auction
    if absent := " or ".join(flag for flag, day in days.items() if day is None):
        work.gap("incomplete", f"no day is given for {absent}, so some deadlines are left out")
    holidays, rules = load_rules(rule_files).on(month).holidays, rules_on(month).deadlines
    return {"deadlines": deadlines(month, auctions, certification, holidays, rules, work)}


@shown("external-rights")
@table_option("--requests", Request, "The requests before one auction.")
@_strip
@_monthly
@table_option("--held", Right, "Rights awarded or reserved.", required=False, may_be_empty=True)
@rules_option
@capacity_rules_option
def _external_rights(
    work: Working,
    requests: list[Request],
    strip_auction: date | None,
    monthly_auction: date | None,
    held: list[Right],
    rule_files: tuple[Path, ...],
    rules_on: RulesOn,
) -> Result:
    """Allocate external rights, first come, first served."""
    one_of(strip_auction=strip_auction, monthly_auction=monthly_auction)
    [(kind, day)] = _auctions(strip_auction, monthly_auction).items()
    holidays = load_rules(rule_files).on(day).holidays
    window = rights_window(kind, day, holidays, rules_on(day).deadlines)
    if kind == "monthly" and not held:
        work.gap(
            "incomplete", "no rights are in --held, so the strip auction's count as still open"
        )
    return {"awards": allocate(requests, held, kind, window, rules_on, work, day)}


@shown("deficiency-auction")
@month_option
@table_option("--bids", Bid, "The deficiencies, net of Localities within.")
@table_option("--offers", Offer, "The UCAP on offer.", may_be_empty=True)
@table_option("--city-shares", CityShare, "Who shares a rebate.", required=False)
@lse_option
@emit.events_option
@capacity_rules_option
def _deficiency_auction(
    work: Working,
    month: date,
    bids: list[Bid],
    offers: list[Offer],
    city_shares: list[CityShare],
    wanted: tuple[str, ...],
    events: Path | None,
    rules_on: RulesOn,
) -> Result:
    """Clear and settle the Deficiency Procurement Auction."""
    shares = indexed(city_shares, lambda it: it.lse, "shares")
    clearings = clear(bids, offers, rules_on(month).localities, work)
    lines = settle(clearings, {lse: it.share_mw for lse, it in shares.items()}, work)
    if not offers:
        work.gap("incomplete", "nothing is offered, so every deficiency is charged at its bid")
    if any(line.kind == "rebate" for line in lines):
        for each in bids:
            if each.location == CITY and each.buyer not in shares:
                work.gap(
                    "incomplete", f"{each.buyer} is not in --city-shares, so it gets no rebate"
                )
    reference = f"deficiency auction {month_of(month)}"
    due = dict.fromkeys([*(bid.buyer for bid in bids), *shares], 0) | owed(lines)
    lines = only(wanted, lines, "party", work, [*due, *(offer.seller for offer in offers)])
    kept = (who for who in due if who in wanted or not wanted)
    emit.write_events(events, (emit.purchase(who, reference, month, due[who]) for who in kept))
    prices = [{"phase": it.phase, "location": it.location, "price": it.price} for it in clearings]
    return {"prices": prices, "amounts": lines}


@shown("supplier-shortage")
@click.option("--month", type=MONTH, required=True, help="The month that is being certified.")
@table_option("--commitments", Commitment, "Each month of the Capability Period.")
@lse_option
@emit.events_option
@capacity_rules_option
def _supplier_shortage(
    work: Working,
    month: date,
    commitments: list[Commitment],
    wanted: tuple[str, ...],
    events: Path | None,
    rules_on: RulesOn,
) -> Result:
    """A derated supplier's shortage, and its charge."""
    for each in commitments:
        zones_of(each.location, rules_on(each.month).localities)
    rows = only(wanted, shortages(month, commitments, work), "supplier", work)
    facts = (
        emit.purchase(
            it.supplier,
            f"deficiency charge in {it.location} for {month_of(it.month)}",
            it.month,
            it.amount_cents or 0,
        )
        for it in rows
        if it.month < month
    )
    emit.write_events(events, facts)
    return {"shortages": rows}


COMMANDS = (_deadlines, _external_rights, _deficiency_auction, _supplier_shortage)
