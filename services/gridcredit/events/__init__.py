"""Pydantic models of what comes in and goes out. Read messages with `parse_event`."""

from gridcredit.events.base import CustomerEvent, Event, MarketEvent
from gridcredit.events.parse import RejectedEvent, event_from, parse_event

__all__ = ["CustomerEvent", "Event", "MarketEvent", "RejectedEvent", "event_from", "parse_event"]
