"""Check the servers or the folder of an installation, and that state, topics and clocks agree."""

import asyncio
import logging
import os
import shlex
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AsyncExitStack, suppress

from gridcredit.bus import MARKET, Bounds, Bus, TopicPartition, mends
from gridcredit.bus.checkup import check_kafka
from gridcredit.bus.kafka import is_stamped_by_broker
from gridcredit.bus.opening import open_bus
from gridcredit.errors import GridcreditError, StateError
from gridcredit.events.outputs import Alert, CollateralCall
from gridcredit.findings import Finding, warn_of
from gridcredit.monitor.offsets import _every_input, check_held, input_places
from gridcredit.runtime.folder import Folder
from gridcredit.settings import Settings
from gridcredit.store._short_log import ShortLog, open_checked_bus
from gridcredit.store.connecting._checkup import check_redis
from gridcredit.store.connecting._connection import Database, open_database
from gridcredit.store.queries._board import read_progress

log = logging.getLogger(__name__)

Clock = Callable[[], float]
_Held = Mapping[TopicPartition, Bounds]

_WATCH_SECONDS = 2.0
_SKEW_SECONDS = 5
_LAST_FEW = 5
"""The very last offsets may be markers of transactions."""
_LEAST_FREE_BYTES = 1 << 30
_BACK_UP = "gridcredit backup state.jsonl.gz"
_SYNCHRONISE = "timedatectl set-ntp true"


async def warn_at_start(settings: Settings) -> None:
    """Log all that `gridcredit doctor` would find of the servers."""
    for check in (check_topics, check_state, check_agreement):
        try:
            warn_of(await check(settings))
        except GridcreditError as error:
            log.warning("a check at the start was left out: %s", error)


async def check_topics(settings: Settings, clock: Clock = time.time) -> list[Finding]:
    """Return the findings on Kafka, or on the folder's log."""
    if settings.data is not None:
        async with open_bus(settings) as bus:
            await bus.bounds([MARKET])
        return list(_of_the_folder(Folder(settings.data)))
    findings, is_usable = await check_kafka(settings)
    if is_usable:
        async with open_bus(settings, create=False) as bus:
            findings += await _watch(settings, bus, clock)
    return findings


async def check_state(settings: Settings, clock: Clock = time.time) -> list[Finding]:
    """Return the findings on Redis."""
    async with open_database(settings) as database:
        return [*await check_redis(database), *await _of_redis_clocks(database, clock)]


async def check_agreement(settings: Settings) -> list[Finding]:
    """Return any reason why a monitor could not go on from the state, on these topics."""
    async with open_database(settings) as database:
        if reason := await database.barred():
            problem = f"no monitor may work on this state: {reason}"
            return [Finding(problem, "export GRIDCREDIT_PREFIX=PREFIX_IN_USE", is_fault=True)]
        stored = await read_progress(database)
    async with AsyncExitStack() as stack:
        try:
            bus = await stack.enter_async_context(open_checked_bus(settings, create=False))
        except ShortLog as error:
            mend = f"{_BACK_UP} && gridcredit rebuild --replace --force"
            if settings.data is not None:
                mend = "gridcredit restore --data NEW_FOLDER BACKUP"
            return [Finding(str(error), mend, is_fault=True)]
        except StateError as error:
            if stored and "has no topic" in str(error):
                problem = f"there is a state, but {error}; it may belong with another Kafka"
                return [Finding(problem, "export GRIDCREDIT_KAFKA=HOST:PORT", is_fault=True)]
            return []  # A new installation, or topics that `check_topics` tells of.
        stored = stored or [None] * bus.partitions
        if len(stored) != bus.partitions:
            problem = f"the topics have {bus.partitions} partitions, and the state {len(stored)}"
            return [Finding(problem, "gridcredit move --to-prefix NEW_PREFIX", is_fault=True)]
        bounds = await bus.bounds(_every_input(bus.partitions))
    for number, progress in enumerate(stored):
        for place in input_places(number):
            offset, held = progress.offsets.get(place[0], 0) if progress else 0, bounds[place]
            try:
                check_held(settings.prefix, place, offset, held, at_claim=False)
            except StateError as error:
                return [Finding(str(error), "gridcredit restore --replace BACKUP", True)]
    return []


async def _watch(settings: Settings, bus: Bus, clock: Clock) -> list[Finding]:
    """Look at the topics twice, a moment apart."""
    inputs, numbers = _every_input(bus.partitions), range(bus.partitions)
    places = inputs + [(it.topic, n) for it in (Alert, CollateralCall) for n in numbers]
    began, before = clock(), await bus.bounds(places)
    await asyncio.sleep(_WATCH_SECONDS)
    after = await bus.bounds(places)
    findings = list(_of_transactions(settings, before, after))
    if cut := sorted({f"{bus.prefix}.{it[0]}" for it in inputs if after[it].first}):
        problem = f"Kafka has deleted the start of {', '.join(cut)}, so only a backup can restore"
        findings.append(Finding(f"{problem} the state", _BACK_UP))
    return findings + await _of_kafkas_clock(bus, before, after, began, clock)


async def _of_kafkas_clock(
    bus: Bus, before: _Held, after: _Held, began: float, clock: Clock
) -> list[Finding]:
    """Kafka tells its time only by stamping a message. An old one shows only if it is ahead."""
    filled = [
        place for place in _every_input(bus.partitions) if after[place].end > after[place].first
    ]
    grown = [place for place in filled if after[place].end > before[place].written]
    for place in (grown or sorted(filled, key=MARKET.__ne__))[:1]:
        first, end = after[place]
        for message in (await bus.read(place, max(end - _LAST_FEW, first), end))[-1:]:
            if is_stamped_by_broker(message):
                stamped, is_new = message.timestamp / 1000, message.offset >= before[place].written
                return _skew("Kafka", stamped, began if is_new else stamped, clock())
    return []


def _of_transactions(settings: Settings, before: _Held, after: _Held) -> Iterator[Finding]:
    for (name, number), now in after.items():
        then = before[name, number]
        if then.written > then.end == now.end:
            topic = f"{settings.prefix}.{name}"
            problem = (
                f"an open transaction at offset {now.end} of {topic} partition {number} withholds "
                f"{now.written - now.end:,} messages; find its producer, and have that end it"
            )
            where = "describe-producers", "--topic", topic, "--partition", number
            yield Finding(problem, mends.tool(settings.kafka, "transactions", *where), True)


async def _of_redis_clocks(database: Database, clock: Clock) -> list[Finding]:
    findings: list[Finding] = []
    with database.asking():
        primaries = await database.redis.primaries()
    for node, client in primaries.items():
        with suppress(StateError), database.asking():  # `check_redis` tells of a refused INFO.
            asked, info = clock(), await client.info("server")
            if micros := info.get("server_time_usec"):
                findings += _skew(f"Redis at {node}", micros / 1e6, asked, clock())
    written = [each.recorded / 1000 for each in await read_progress(database) if each]
    if written:
        findings += _skew("the last monitor", max(written), max(written), clock())
    return findings


def _skew(whose: str, reading: float, earliest: float, latest: float) -> list[Finding]:
    """Judge another clock's reading, which was taken between two readings of ours."""
    seconds, way = max((reading - latest, "ahead of"), (earliest - reading, "behind"))
    if seconds <= _SKEW_SECONDS:
        return []
    problem = (
        f"the clock of {whose} is at least {seconds:,.0f} s {way} this machine's, which moves "
        "holds, grace periods and alerts; on both machines, keep the clock synchronised"
    )
    return [Finding(problem, _SYNCHRONISE, is_fault=seconds > 60)]


def _of_the_folder(folder: Folder) -> Iterator[Finding]:
    path = shlex.quote(str(folder.path))
    if where := folder.book().moved_to:
        yield Finding(
            f"the book in {folder.path} has moved to {where}", "unset GRIDCREDIT_DATA", True
        )
    if not all(os.access(it, os.W_OK) for it in (folder.path, folder.log)):
        yield Finding(f"this user cannot write in {folder.path}", f'chown -R "$USER" {path}', True)
    if folder.log.stat().st_mode & 0o077:
        problem = f"other users of this machine can open {folder.log}"
        yield Finding(problem, f"chmod 600 {shlex.quote(str(folder.log))}")
    if (free := shutil.disk_usage(folder.path).free) < _LEAST_FREE_BYTES:
        problem = f"the disk of {folder.path} has {free >> 20:,} MiB free, and a full one stops all"
        yield Finding(problem, f"gridcredit move --data {path} --to-data FOLDER_ON_A_LARGER_DISK")
