"""Tell the market topic when a part of the feed stops working, and when it works again."""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta

from gridcredit.feed.sent import Sent

log = logging.getLogger(__name__)

_LONGEST_DETAIL = 1000


class Status:
    """A fault is logged at once, and announced when it has lasted for `patience`."""

    def __init__(self, sent: Sent, patience: timedelta) -> None:
        self.faults: dict[str, str] = {}
        """What is wrong now, by part."""
        self._sent, self._patience = sent, patience
        self._since: dict[str, datetime] = {}

    async def report(self, part: str, faults: Sequence[str], now: datetime) -> None:
        """Take the outcome of a part's poll."""
        detail = "; ".join(faults)[:_LONGEST_DETAIL]
        if detail != self.faults.get(part, ""):
            log.warning("feed: %s: %s", part, detail or "working again")
        if detail:
            self.faults[part] = detail
            if now - self._since.setdefault(part, now) < self._patience:
                return
        else:
            self.faults.pop(part, None)
            self._since.pop(part, None)
        event = {"type": "feed_status", "feed": part, "ok": not detail, "detail": detail}
        await self._sent.send({f"status of {part}": event}, now)
