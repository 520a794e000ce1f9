"""`ham_closed` for each hour whose bidding has closed, with the latest RTC prices."""

import asyncio
from datetime import UTC, datetime, timedelta

from gridcredit.feed.copies import Copies
from gridcredit.feed.options import FeedOptions, Kind
from gridcredit.feed.sent import Sent
from gridcredit.feed.sites import DayFile
from gridcredit.files.prices.look_ahead import look_ahead
from gridcredit.tariff.calendar import day_start, local_text, market_day
from gridcredit.tariff.money import format_cents

_HOUR, _QUARTER = timedelta(hours=1), timedelta(minutes=15)
_HAM_CLOSES = timedelta(minutes=75)
"""Before its hour."""
_DUE = timedelta(minutes=30)
"""Before its hour. It is asked for no sooner than its day's file has surely begun."""
_FILE_BEGUN = timedelta(minutes=10)
_DAYS_KEPT = 2


class RtcFeed:
    """Reads the look-ahead rows of the dispatch-interval files. They are gone once an hour runs."""

    def __init__(self, copies: Copies, sent: Sent, options: FeedOptions) -> None:
        self._copies, self._sent, self._options = copies, sent, options

    async def poll(self) -> list[str]:
        """Send what is new, and return what is wrong."""
        faults = [fault for kind in self._options.kinds for fault in await self._poll(kind)]
        return list(dict.fromkeys(faults))

    async def _poll(self, kind: Kind) -> list[str]:
        now, faults = self._copies.now, []
        newest = (now + _HAM_CLOSES).astimezone(UTC).replace(minute=0, second=0, microsecond=0)
        hours = (newest - _HOUR, newest)
        for day in sorted({*map(market_day, hours)}):
            file = DayFile("realtime", kind, day)
            copy = await self._copies.get(file)
            self._copies.discard(file._replace(day=day - timedelta(days=_DAYS_KEPT)))
            if copy.fault:
                faults.append(copy.fault)
            if copy.path is None:
                continue
            quarters = await asyncio.to_thread(look_ahead, copy.path.read_bytes(), file.name, now)
            events = {
                _fact(kind, hour): {"type": "ham_closed", "hour": local_text(hour), "rtc": rtc}
                for hour in hours
                if (rtc := _whole_hour(quarters, hour))
            }
            await self._sent.send(events, now, only_new=not copy.may_correct)
        for hour in hours:
            is_due = now >= max(hour - _DUE, day_start(market_day(hour)) + _FILE_BEGUN)
            if is_due and not self._sent.knows(_fact(kind, hour)):
                faults.append("an hour whose bidding has closed has no RTC prices")
        return faults


def _fact(kind: Kind, hour: datetime) -> str:
    return f"RTC {kind} {local_text(hour)}"


def _whole_hour(quarters: dict[datetime, dict[str, int]], hour: datetime) -> dict[str, list[str]]:
    four = [quarters.get(hour + _QUARTER * n, {}) for n in range(1, 5)]
    buses = (bus for bus in four[0] if all(bus in quarter for quarter in four))
    return {bus: [format_cents(quarter[bus]) for quarter in four] for bus in buses}
