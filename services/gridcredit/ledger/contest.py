"""Which of two facts with one key wins. The loser is kept, to stand again if the winner goes."""

from collections.abc import Hashable
from typing import Any, Protocol

from gridcredit.ledger.position import Taken

Beaten = set[tuple[Any, Any]] | None
"""Each fact that lost, with its key. Most holders of facts never have one."""


class _Holder(Protocol):
    beaten: Beaten


def contest(holder: _Holder, key: Hashable, known: Any, fact: Any) -> Taken:
    """Tell whether a fact beats the known one, and put the loser by. The greater tuple wins."""
    if fact == known:
        return None
    if holder.beaten is None:
        holder.beaten = set()
    elif (key, fact) in holder.beaten:
        return None
    wins: bool = fact > known
    holder.beaten.add((key, known if wins else fact))
    return wins
