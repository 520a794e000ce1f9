"""A market day's bids, schedules and prices, as events."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from random import Random
from typing import Any

from gridcredit.locations import MAIN_BUSES
from gridcredit.simulate.bids import Bid, Curve, format_tenths
from gridcredit.simulate.prices import LOCATIONS, HourPrices
from gridcredit.simulate.timeline import HOUR, MINUTE, Phase, Timed, clock_time, timed
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import format_cents

_HAM_CLOSES = 75 * MINUTE
_CORRECTED_EVERY = 6


class Trading:
    """Each method yields one stream of the day's events, in time order."""

    def __init__(
        self, seed: int, day: date, bids: Sequence[Bid], prices: Sequence[HourPrices]
    ) -> None:
        self._seed = seed
        self._day = day
        self._bids = bids
        self._prices = prices
        self._hours = [local_text(each.hour) for each in prices]

    def bidding(self) -> Iterator[Timed]:
        """DAM bids from midnight the day before, then second thoughts until the close at 05:00."""
        opens, late, closes = (clock_time(self._day, hour, -1) for hour in (0, 4, 5))
        bids = [bid for bid in self._bids if bid.fate != "hour_ahead"]
        for second, bid in _spread(bids, opens, late):
            for hour in bid.hours:
                curve = bid.curve(hour, self._prices[hour])
                if bid.fate == "revised":
                    curve = [(mwh * 2 // 3, price) for mwh, price in curve]
                yield self._bid(second, "DAM", bid, hour, "", blocks=_blocks(curve))
        for second, bid in _spread([bid for bid in bids if bid.fate != "stands"], late, closes):
            for hour in bid.hours:
                if bid.fate == "revised":
                    blocks = _blocks(bid.curve(hour, self._prices[hour]))
                    yield self._bid(second, "DAM", bid, hour, "-revised", blocks=blocks)
                else:
                    yield self._of(second, Phase.BIDDING, "bid_withdrawn", bid, hour, market="DAM")

    def posting(self) -> Iterator[Timed]:
        """DAM prices at 10:00 the day before, and every bid's schedule by 11:00."""
        start = clock_time(self._day, 10, -1)
        for hour, prices in enumerate(self._prices):
            yield self._lbmp(start, "DAM", hour, prices.dam)
        bids = [bid for bid in self._bids if bid.fate != "hour_ahead"]
        for second, bid in _spread(bids, start, start + HOUR):
            for hour in bid.hours:
                mwh = format_tenths(bid.scheduled(hour, self._prices[hour]))
                yield self._of(second, Phase.POSTING, "dam_schedule", bid, hour, mwh=mwh)

    def hour_ahead(self) -> Iterator[Timed]:
        """Each hour's HAM and CTS bids, and its close 75 minutes before it begins."""
        draw = Random(f"{self._seed} hour ahead {self._day}").randint
        for hour, prices in enumerate(self._prices):
            closes = int(prices.hour.timestamp()) - _HAM_CLOSES
            bids = [bid for bid in self._bids if hour in bid.hours and bid.bids_hour_ahead(hour)]
            for second, bid in _spread(bids, closes - 45 * MINUTE, closes):
                mwh = max(bid.actual(hour, prices), bid.blocks[0][0])
                if bid.cts:
                    steps = [format_tenths(mwh + step) for step in (-30, -10, 10, 30)]
                    yield self._bid(second, "HAM", bid, hour, "", cts=steps)
                else:
                    price = bid.lbmp(prices.rt) + bid.side * draw(100, 2000)
                    yield self._bid(second, "HAM", bid, hour, "", blocks=_blocks([(mwh, price)]))
            rtc = {
                bus: [format_cents(prices.rt[bus] * draw(85, 115) // 100) for _ in range(4)]
                for bus in MAIN_BUSES
            }
            name = f"{self._day}-{hour}"
            yield timed(
                closes, Phase.HOUR_AHEAD, "ham_closed", name, hour=self._hours[hour], rtc=rtc
            )

    def real_time(self) -> Iterator[Timed]:
        """Each finished hour's schedules and prices. Some prices come wrong, and are corrected."""
        random = Random(f"{self._seed} real time {self._day}")
        first_wrong = random.randrange(_CORRECTED_EVERY)
        for hour, prices in enumerate(self._prices):
            ends = int(prices.hour.timestamp()) + HOUR
            wrong = random.sample(LOCATIONS, 5) if hour % _CORRECTED_EVERY == first_wrong else []
            errors = {name: prices.rt[name] + random.randint(500, 5000) for name in wrong}
            yield self._lbmp(ends + MINUTE, "RT", hour, {**prices.rt, **errors})
            bids = [bid for bid in self._bids if hour in bid.hours and not bid.is_virtual]
            for second, bid in _spread(bids, ends + 2 * MINUTE, ends + 15 * MINUTE):
                mwh = format_tenths(bid.actual(hour, prices))
                yield self._of(second, Phase.REAL_TIME, "rt_schedule", bid, hour, mwh=mwh)
            if wrong:
                right = {name: prices.rt[name] for name in wrong}
                yield self._lbmp(ends + 55 * MINUTE, "RT", hour, right, "-corrected")

    def _bid(self, second: int, market: str, bid: Bid, hour: int, note: str, **curve: Any) -> Timed:
        phase = Phase.BIDDING if market == "DAM" else Phase.HOUR_AHEAD
        made = self._of(second, phase, "bid", bid, hour, market=market, kind=bid.kind)
        event = made.event
        event["id"] += f"-{market}{note}"
        if bid.sink:
            event["source"], event["sink"] = bid.location, bid.sink
        else:
            event["location"] = bid.location
        event.update(curve)
        return made

    def _of(self, second: int, phase: Phase, type_: str, bid: Bid, hour: int, **more: str) -> Timed:
        name, begins = f"{bid.name}-{hour}", self._hours[hour]
        return timed(
            second, phase, type_, name, customer=bid.customer, bid=bid.name, hour=begins, **more
        )

    def _lbmp(
        self, second: int, market: str, hour: int, cents: Mapping[str, int], note: str = ""
    ) -> Timed:
        phase = Phase.POSTING if market == "DAM" else Phase.REAL_TIME
        lbmp = {location: format_cents(price) for location, price in cents.items()}
        name, begins = f"{self._day}-{hour}-{market}{note}", self._hours[hour]
        return timed(second, phase, "prices", name, market=market, hour=begins, lbmp=lbmp)


def _spread(bids: Sequence[Bid], start: int, end: int) -> Iterator[tuple[int, Bid]]:
    """Give each bid a second from `start` to just before `end`."""
    return ((start + (end - start) * n // len(bids), bid) for n, bid in enumerate(bids))


def _blocks(curve: Curve) -> list[dict[str, str]]:
    return [{"mwh": format_tenths(mwh), "price": format_cents(price)} for mwh, price in curve]
