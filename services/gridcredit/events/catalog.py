"""Every type of event that comes in, and the topics that carry them."""

from typing import Literal, get_args

from gridcredit.events import (
    accounts,
    auctions,
    batches,
    billing,
    calls,
    corrections,
    demand,
    icap,
    market,
    profiles,
    support,
    tcc_results,
    tccs,
    transactions,
)
from gridcredit.events._rule_set import RuleSet
from gridcredit.events.base import Event

CUSTOMER_TOPICS = ("bids", "dam", "rt", "settlements", "customers")
MARKET_TOPIC = "market"

SENDERS: dict[type[Event], Literal["feed", "analyst", "action"]] = {
    transactions.Bid: "feed",
    transactions.BidWithdrawn: "feed",
    batches.BidBatch: "feed",
    batches.BiddingSuspension: "action",
    transactions.DamSchedule: "feed",
    transactions.RtSchedule: "feed",
    accounts.Settlement: "feed",
    accounts.Payment: "feed",
    accounts.CreditSupport: "feed",
    profiles.CustomerProfile: "analyst",
    calls.CallAcknowledged: "analyst",
    calls.CureConfirmed: "analyst",
    calls.CallDisputed: "analyst",
    calls.CallExtended: "analyst",
    calls.CallNote: "analyst",
    calls.CallNoticeSent: "analyst",
    corrections.Retraction: "feed",
    corrections.MarketRetraction: "feed",
    corrections.Dismissal: "analyst",
    corrections.HistoryLoad: "analyst",
    market.Prices: "feed",
    market.HamClosed: "feed",
    market.ClosedThrough: "feed",
    market.Rates: "feed",
    market.Clock: "feed",
    market.Places: "feed",
    market.FeedStatus: "feed",
    icap.UcapPurchase: "feed",
    icap.UcapPayment: "feed",
    icap.IcapPosition: "feed",
    icap.IcapSpotAuction: "feed",
    icap.IcapMonthlyPrices: "feed",
    billing.EnergyCharge: "feed",
    billing.EnergyMonth: "feed",
    billing.EnergyTerms: "feed",
    billing.WtscMonth: "feed",
    billing.MonthlySettlement: "feed",
    billing.TrueUpCaps: "feed",
    billing.RmrObligation: "feed",
    billing.RmrRepayment: "feed",
    demand.DadrpMonth: "feed",
    demand.DadrpProjection: "feed",
    demand.ReferenceBusPrice: "feed",
    demand.DsaspResource: "feed",
    demand.AncillaryPrices: "feed",
    demand.ReserveActivations: "feed",
    tccs.TccAward: "feed",
    tccs.GrandfatheredTcc: "feed",
    tccs.TccPayment: "feed",
    tccs.CongestionRent: "feed",
    tccs.CongestionPayment: "feed",
    tcc_results.TccRound: "feed",
    tcc_results.TccPrice: "feed",
    tcc_results.TccNodalPrices: "feed",
    tcc_results.CongestionPrices: "feed",
    support.CollateralInstrument: "feed",
    support.CollateralReturn: "action",
    support.CollateralRequest: "action",
    support.CreditAllocation: "feed",
    support.AffiliatedGroup: "feed",
    auctions.TccAuthorization: "feed",
    auctions.TccBid: "feed",
    auctions.EtaConversion: "feed",
    auctions.IcapAuthorization: "feed",
    auctions.AuctionClosed: "feed",
    RuleSet: "action",
}
"""Who may upload each type: a feed or an analyst, only an analyst, or nobody, since it comes only
from an action that checks it. A type does not exist until it has a line here."""

EVENT_TYPES: dict[str, type[Event]] = {
    get_args(model.model_fields["type"].annotation)[0]: model for model in SENDERS
}
