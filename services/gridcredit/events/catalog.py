"""Every type of event that comes in, and the topics that carry them."""

from typing import get_args

from gridcredit.events import accounts, calls, market, transactions
from gridcredit.events.base import Event

CUSTOMER_TOPICS = ("bids", "dam", "rt", "settlements", "customers")
MARKET_TOPIC = "market"

_MODELS: tuple[type[Event], ...] = (
    transactions.Bid,
    transactions.BidWithdrawn,
    transactions.DamSchedule,
    transactions.RtSchedule,
    accounts.Settlement,
    accounts.Payment,
    accounts.CreditSupport,
    calls.CallAcknowledged,
    market.Prices,
    market.HamClosed,
    market.ClosedThrough,
    market.Rates,
    market.Clock,
)

EVENT_TYPES: dict[str, type[Event]] = {
    get_args(model.model_fields["type"].annotation)[0]: model for model in _MODELS
}
