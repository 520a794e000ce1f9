"""The rule files that a book is priced by."""

from collections.abc import Hashable, Iterable
from typing import Literal

from pydantic import Field, StrictStr

from gridcredit.events.base import MarketEvent
from gridcredit.events.names import Name, Sentence

OPENING_ID = "opening-rules"
"""The id of the set that a book began with. It holds from the book's start, whatever its time."""
SENT_BY = "a rule_set is sent only by `gridcredit rules set`, or by a start with --rules"


class RuleSet(MarketEvent):
    """The rule files that lie over the shipped rules. The latest set is in force."""

    type: Literal["rule_set"]
    files: tuple[StrictStr, ...] = Field(
        description="The text of each. With none, the shipped rules hold alone."
    )
    by: Name
    reason: Sentence | None = None

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.id


def is_opening(event: object) -> bool:
    """Tell whether an event is the set that its book began with."""
    return type(event) is RuleSet and event.id == OPENING_ID


def oldest_first(sets: Iterable[RuleSet]) -> list[RuleSet]:
    """Sort rule sets so that each replaces the one before it."""
    return sorted(sets, key=lambda each: (not is_opening(each), each.rank()))
