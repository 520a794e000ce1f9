"""What the demo plays: a market day up to its settlement, and when in the show each event comes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from gridcredit.demo.support import size_support
from gridcredit.simulate import Market, Phase, Timed, encode


class Act(NamedTuple):
    """A part of the show, from one share of its length to another."""

    title: str
    start: float
    end: float


class Cue(NamedTuple):
    """An event, to be sent when the share `at` of the show has passed."""

    at: float
    title: str
    message: bytes


_OPENING = Act("Rates and credit support", 0.0, 0.0)
_FLOWING = Act("Hour-ahead bids and real-time flows", 0.38, 1.0)
_ACTS = {
    Phase.BIDDING: Act("Day-ahead bidding", 0.0, 0.23),
    Phase.POSTING: Act("Day-ahead schedules", 0.23, 0.38),
    Phase.HOUR_AHEAD: _FLOWING,
    Phase.REAL_TIME: _FLOWING,
}


def write_script(market: Market, advance: Callable[[float], None] = lambda _: None) -> list[Cue]:
    """Return the cues of a market of one day. The shares given to `advance` add up to 1."""
    timeline = list(replace(market, all_components=True).timeline(through=Phase.REAL_TIME))

    def rehearsal() -> Iterator[Timed]:
        for each in timeline:
            yield each
            advance(1 / len(timeline))

    support = size_support(rehearsal(), market.rules)
    for _, _, event in timeline:
        if event["type"] == "credit_support":
            event.update(support[event["customer"]])
    return list(_cues(timeline))


def _cues(timeline: list[Timed]) -> Iterator[Cue]:
    """Space each act's events evenly. An event with no act of its own stays in the current one."""
    act = _OPENING

    def act_of(each: Timed) -> Act:
        nonlocal act
        act = _ACTS.get(each.phase, act)
        return act

    for (title, start, end), group in groupby(timeline, act_of):
        events = [each.event for each in group]
        for n, event in enumerate(events, 1):
            yield Cue(start + (end - start) * n / len(events), title, encode(event))
