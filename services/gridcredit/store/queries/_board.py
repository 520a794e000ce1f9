"""Read customers' figures together with what has been said of them."""

import json
from dataclasses import dataclass
from functools import lru_cache

from gridcredit.bus import partition_of
from gridcredit.events.outputs import Alert
from gridcredit.ledger import Totals
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import Progress
from gridcredit.watch._state import AlertAndCallState
from gridcredit.watch.alerts._wording import as_it_stands
from gridcredit.watch.anomalies._names import folded

_REMEMBERED = 4096


@dataclass(frozen=True)
class Board:
    """Each partition as of one commit. The market topic's own standing is under the empty name.

    The values are shared between readers: do not change them.
    """

    totals: dict[str, Totals]
    standings: dict[str, AlertAndCallState]


def active_alerts(board: Board, name: str) -> list[Alert]:
    """Return the last alert of each of a customer's conditions, with its present figures."""
    alerts = board.standings[name].alerts.values() if name in board.standings else ()
    return [as_it_stands(alert, board.totals.get(name)) for alert in alerts]


def matching(board: Board, text: str) -> list[str]:
    """Return the customers whose name or legal name holds a text, whatever the case and accents."""
    if not (wanted := folded(text)):
        return list(board.totals)
    legal = {name: its.legal_name for name, its in board.standings.items() if its.legal_name}
    return [
        it for it in board.totals if wanted in folded(it) or wanted in folded(legal.get(it, ""))
    ]


async def partitions_for(database: Database, customer: str | None) -> list[int]:
    """Return the partition that holds a customer, or for `None` all of them."""
    count = await database.partitions()
    if customer is None or not count:
        return list(range(count))
    return [partition_of(customer.encode(), count)]


async def read_board(database: Database, customer: str | None = None) -> Board:
    """Return every customer, or only the one named if it is known."""
    together = database.redis.pipeline(transaction=True)
    for keys in map(database.keys, await partitions_for(database, customer)):
        for key in (keys.totals, keys.standings):
            together.hgetall(key) if customer is None else together.hget(key, customer)
    with database.asking():
        answers = await together.execute()
    if customer is not None:
        answers = [{customer.encode(): value} if value else {} for value in answers]
    board = Board({}, {})
    for totals, standings in zip(answers[::2], answers[1::2], strict=True):
        board.totals.update((name.decode(), _totals(text)) for name, text in totals.items())
        board.standings.update((name.decode(), _standing(text)) for name, text in standings.items())
    return board


async def read_names(database: Database) -> list[str]:
    """Return every customer's name."""
    together = database.redis.pipeline(transaction=False)
    for keys in map(database.keys, await partitions_for(database, None)):
        together.hkeys(keys.totals)
    with database.asking():
        return [name.decode() for names in await together.execute() for name in names]


# Each open page asks every second, and few customers change in that time.
@lru_cache(maxsize=_REMEMBERED)
def _totals(text: bytes) -> Totals:
    return Totals.from_json(json.loads(text))


@lru_cache(maxsize=_REMEMBERED)
def _standing(text: bytes) -> AlertAndCallState:
    return AlertAndCallState.model_validate_json(text)


async def read_progress(database: Database) -> list[Progress | None]:
    """Return each partition's progress: `None` where no monitor has written one."""
    together = database.redis.pipeline(transaction=False)
    for keys in map(database.keys, range(await database.partitions())):
        together.hget(keys.meta, "progress")
    with database.asking():
        answers = await together.execute()
    return [Progress.model_validate_json(text) if text else None for text in answers]
