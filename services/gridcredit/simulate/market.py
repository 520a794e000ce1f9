"""A run of market days, told as one stream of events."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from random import Random

from gridcredit.errors import InputError
from gridcredit.events.limits import FIRST_YEAR, LAST_YEAR
from gridcredit.files.rulebook import load_rules
from gridcredit.simulate.accounts import credit_support, earlier_imports, settling
from gridcredit.simulate.bids import plan_bids
from gridcredit.simulate.business import YEARS_OF_RECORDS, other_business
from gridcredit.simulate.customers import customers_of
from gridcredit.simulate.prices import PriceSource, SyntheticPrices
from gridcredit.simulate.timeline import Fields, Phase, Timed, clock_time, in_time_order, timed
from gridcredit.simulate.trading import Trading
from gridcredit.tariff.calendar import add_months, day_start, month_of
from gridcredit.tariff.rules import RuleBook

DEFAULT_DAY = date(2025, 1, 21)
_LATER_DATES = (Phase.HOUR_AHEAD, Phase.REAL_TIME, Phase.CLOSING)
"""The phases that last into a market day, the day after, and the day after that."""


@dataclass(frozen=True, kw_only=True)
class Market:
    """Equal markets give equal events. Only the days that are under way are held in memory."""

    seed: int = 1
    customers: int = 12
    bid_hours: int = 160
    """How many transactions, each of one hour, every customer has on every day."""
    first_day: date = DEFAULT_DAY
    days: int = 1
    prices: PriceSource | None = None
    """Without a source, the prices and rates are synthetic."""
    all_components: bool = False
    """Whether the customers have other business than external and virtual transactions."""
    rules: RuleBook = field(default_factory=load_rules, repr=False)

    def __post_init__(self) -> None:
        if min(self.customers, self.bid_hours, self.days) < 1:
            raise InputError("a market needs at least one customer, one bid-hour and one day")
        days_left = (date(LAST_YEAR, 1, 1) - self.first_day).days
        earliest = FIRST_YEAR + 1 + (YEARS_OF_RECORDS if self.all_components else 0)
        if self.first_day.year < earliest or self.days > days_left:
            years = f"{earliest} to {LAST_YEAR - 1}"
            raise InputError(f"{self.first_day}: the market's days must lie in the years {years}")

    def events(self, through: Phase = Phase.CLOSING) -> Iterator[Fields]:
        """Yield the events in time order, leaving out each day's phases after `through`."""
        return (each.event for each in self.timeline(through))

    def timeline(self, through: Phase = Phase.CLOSING) -> Iterator[Timed]:
        """As `events`, with each one's second and phase."""
        source = self.prices or SyntheticPrices(self.seed, self.rules)
        days = (self._day(self.first_day + timedelta(n), source, through) for n in range(self.days))
        return in_time_order(self._opening(), self._business(through), *days)

    def _business(self, through: Phase) -> list[Timed]:
        if not self.all_components:
            return []
        eve = self.first_day - timedelta(1)
        last = eve + timedelta(self.days - 1 + sum(phase <= through for phase in _LATER_DATES))
        return other_business(self.seed, customers_of(self.customers), eve, last, self.rules)

    def _opening(self) -> Iterator[Timed]:
        customers, earlier = customers_of(self.customers), add_months(self.first_day, -2)
        yield from credit_support(self.seed, clock_time(earlier, 9), customers, self.bid_hours)
        yield from earlier_imports(self.seed, earlier, customers)

    def _day(self, day: date, source: PriceSource, through: Phase) -> Iterator[Timed]:
        eve, opens = day - timedelta(1), clock_time(day, 0, -1)
        yield _clock(eve)  # A merge looks one event ahead, so the work below waits for its turn.
        prices = source.day(day)
        if day == self.first_day or day.day == 1:
            yield Timed(opens, Phase.OPENING, source.rates(month_of(day), day_start(eve)))

        random = Random(f"{self.seed} bids {day}")
        bids = [
            bid
            for n, customer in enumerate(customers_of(self.customers), 1)
            for bid in plan_bids(random, customer, f"{day:%Y%m%d}-{n}", self.bid_hours, len(prices))
        ]
        random.shuffle(bids)
        trading = Trading(self.seed, day, bids, prices)
        streams = {
            Phase.OPENING: self._last_dates(day, through),
            Phase.BIDDING: trading.bidding(),
            Phase.POSTING: trading.posting(),
            Phase.HOUR_AHEAD: trading.hour_ahead(),
            Phase.REAL_TIME: trading.real_time(),
            Phase.SETTLEMENT: settling(day, bids, prices),
        }
        merged = in_time_order(*(stream for phase, stream in streams.items() if phase <= through))
        yield from (each for each in merged if each.phase <= through)

    def _last_dates(self, day: date, through: Phase) -> Iterator[Timed]:
        """Each day gives the date of its eve. The last also gives those that it lives on into."""
        if (day - self.first_day).days == self.days - 1:
            for later, phase in enumerate(_LATER_DATES):
                if phase <= through:
                    yield _clock(day + timedelta(later))


def _clock(day: date) -> Timed:
    return timed(clock_time(day, 0), Phase.OPENING, "clock", str(day), day=str(day))
