"""What all events have."""

import json
from collections.abc import Hashable
from datetime import datetime
from typing import ClassVar

from pydantic import BaseModel, ConfigDict, Field

from gridcredit.events.names import Name
from gridcredit.events.times import Instant


class Model(BaseModel):
    """A message or a part of one. Unknown fields are allowed, and ignored."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Event(Model):
    """One fact. Of two events with one key the later `time` wins, then the greater `id`."""

    topic: ClassVar[str]
    """The topic's name without its prefix."""

    type: str
    id: Name
    time: Instant

    def fact(self) -> tuple[Hashable, Hashable]:
        """Return the fact's key, within its type and customer, as a subject and the rest.

        Facts of one subject are read together. By default a type has a single fact.
        """
        return None, None

    def rank(self) -> tuple[datetime, str, str]:
        """Return what decides between two events with one key: time, id, then content."""
        content = self.model_dump(mode="json", exclude={"time"})
        return self.time, self.id, json.dumps(content, sort_keys=True)


class CustomerEvent(Event):
    """A fact about one customer."""

    customer: Name = Field(description="Also the key of the Kafka message.")


class MarketEvent(Event):
    """A fact that holds for all customers."""

    topic = "market"

    def customers(self) -> tuple[str, ...]:
        """Return the customers that the event names, which the report then lists."""
        return ()
