"""The rule files that a book is priced by."""

import re
from collections.abc import Hashable, Iterable
from typing import Literal
from uuid import uuid4

from pydantic import Field, StrictStr

from gridcredit.events.base import MarketEvent
from gridcredit.events.corrections import MarketRetraction
from gridcredit.events.names import Name, Sentence

OPENING_ID = "opening-rules"
"""The id of the set that a book began with. It holds from the book's start, whatever its time."""
SENT_BY = "a rule_set is sent only by `gridcredit rules set`, or by a start with --rules"
_OUR_ID = re.compile(rf"{OPENING_ID}|rules-[0-9a-f]{{8}}(-[0-9a-f]{{4}}){{3}}-[0-9a-f]{{12}}")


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


def new_id() -> str:
    """Return an id by which a retraction can be told to be that of a set."""
    return f"rules-{uuid4()}"


def why_only_by_command(event: object) -> str | None:
    """Say why no file or letter may bring an event, if it would change a book's rules."""
    if type(event) is RuleSet:
        return f"type: {SENT_BY}"
    if type(event) is MarketRetraction and _OUR_ID.fullmatch(event.event):
        return "event: a rule_set is taken back only by `gridcredit retract ID --market`"
    return None


def is_opening(event: object) -> bool:
    """Tell whether an event is the set that its book began with."""
    return type(event) is RuleSet and event.id == OPENING_ID


def oldest_first(sets: Iterable[RuleSet]) -> list[RuleSet]:
    """Sort rule sets so that each replaces the one before it."""
    return sorted(sets, key=lambda each: (not is_opening(each), each.rank()))
