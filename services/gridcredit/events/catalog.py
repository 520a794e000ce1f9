"""Every type of event that comes in, and the topics that carry them."""

from typing import get_args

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
    support,
    tcc_results,
    tccs,
    transactions,
)
from gridcredit.events.base import Event

CUSTOMER_TOPICS = ("bids", "dam", "rt", "settlements", "customers")
MARKET_TOPIC = "market"

_MODELS: tuple[type[Event], ...] = (
    transactions.Bid,
    transactions.BidWithdrawn,
    batches.BidBatch,
    batches.BiddingSuspension,
    transactions.DamSchedule,
    transactions.RtSchedule,
    accounts.Settlement,
    accounts.Payment,
    accounts.CreditSupport,
    calls.CallAcknowledged,
    calls.CureConfirmed,
    corrections.Retraction,
    corrections.MarketRetraction,
    corrections.Dismissal,
    corrections.HistoryLoad,
    market.Prices,
    market.HamClosed,
    market.ClosedThrough,
    market.Rates,
    market.Clock,
    market.Places,
    market.FeedStatus,
    icap.UcapPurchase,
    icap.UcapPayment,
    icap.IcapPosition,
    icap.IcapSpotAuction,
    icap.IcapMonthlyPrices,
    billing.EnergyCharge,
    billing.EnergyMonth,
    billing.EnergyTerms,
    billing.WtscMonth,
    billing.MonthlySettlement,
    billing.TrueUpCaps,
    billing.RmrObligation,
    billing.RmrRepayment,
    demand.DadrpMonth,
    demand.DadrpProjection,
    demand.ReferenceBusPrice,
    demand.DsaspResource,
    demand.AncillaryPrices,
    demand.ReserveActivations,
    tccs.TccAward,
    tccs.GrandfatheredTcc,
    tccs.TccPayment,
    tccs.CongestionRent,
    tccs.CongestionPayment,
    tcc_results.TccRound,
    tcc_results.TccPrice,
    tcc_results.TccNodalPrices,
    tcc_results.CongestionPrices,
    support.CollateralInstrument,
    support.CreditAllocation,
    support.AffiliatedGroup,
    auctions.TccAuthorization,
    auctions.TccBid,
    auctions.EtaConversion,
    auctions.IcapAuthorization,
    auctions.AuctionClosed,
)

EVENT_TYPES: dict[str, type[Event]] = {
    get_args(model.model_fields["type"].annotation)[0]: model for model in _MODELS
}
