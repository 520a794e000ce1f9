"""Which of two facts with one key wins. The loser is kept, to stand again if the winner goes."""

from collections.abc import Container, Hashable, Iterable
from typing import Any, Protocol

from gridcredit.ledger._outcome import KNOWN, LOST, WON, FactOutcome

Beaten = set[tuple[Any, Any]] | tuple[tuple[Any, Any]] | None
"""Each fact that lost, with its key. Few holders of facts have one, and fewer need a set."""


class _Holder(Protocol):
    beaten: Beaten


def compete(holder: _Holder, key: Hashable, known: Any, fact: Any) -> FactOutcome:
    """Set a fact against the known one, and keep the loser. The greater tuple wins."""
    beaten = holder.beaten
    if fact == known or (beaten and (key, fact) in beaten):
        return KNOWN
    wins: bool = fact > known
    loser = key, known if wins else fact
    if isinstance(beaten, set):
        beaten.add(loser)
    else:
        holder.beaten = {*beaten, loser} if beaten else (loser,)
    return WON if wins else LOST


def without(ids: Container[str], facts: Iterable[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """Return the keys and facts that are not of some events, each key's weakest first.

    Each fact starts with its event's time and id.
    """
    left = (it for it in facts if it[1][1] not in ids)
    return sorted(left, key=lambda it: (repr(it[0]), it[1]))
