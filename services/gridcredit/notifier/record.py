"""What Redis holds for one receiver: how far it has got, what it was sent, and what was not."""

import hashlib
import secrets
from typing import NamedTuple, Self

from pydantic import BaseModel

from gridcredit.bus import TopicPartition
from gridcredit.notifier.notice import Notification
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import barred_key

_REMEMBER_SECONDS = 7 * 86400
_LEAD = """
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1
"""


class Spot(NamedTuple):
    """Where a message stands."""

    place: TopicPartition
    offset: int

    def __str__(self) -> str:
        return f"{self.place[0]}:{self.place[1]}:{self.offset}"

    @classmethod
    def named(cls, name: bytes) -> Self:
        topic, partition, offset = name.decode().split(":")
        return cls((topic, int(partition)), int(offset))


class Progress(BaseModel):
    """All of a record, to be put elsewhere. Places and spots are named as Redis has them."""

    offsets: dict[str, int] = {}
    told: set[str] = set()
    aside: dict[str, str] = {}
    resend: set[str] = set()
    sent: set[str] = set()
    """The digests of the messages that were delivered lately."""


def place_name(place: TopicPartition) -> str:
    return f"{place[0]}:{place[1]}"


def digest_of(body: bytes) -> str:
    return hashlib.sha256(body).hexdigest()[:32]


class Record:
    """An offset moves only past a message that was dealt with. A `Logbook` mends any loss."""

    def __init__(self, database: Database, receiver: str) -> None:
        self.receiver = receiver
        self._asking, self._redis = database.asking, database.redis
        self._start = f"{database.prefix}:notifier:{receiver}:"
        self._offsets, self._told = self._start + "offsets", self._start + "told"
        self._aside, self._resend = self._start + "aside", self._start + "resend"
        self._discarded = self._start + "discarded"
        self._barred = barred_key(database.prefix)
        self._token = secrets.token_hex(8)

    @classmethod
    async def with_any_aside(cls, database: Database) -> list[Self]:
        """Return the record of each receiver that has a message set aside."""
        return await cls.every(database, "aside")

    @classmethod
    async def every(cls, database: Database, key: str = "*") -> list[Self]:
        """Return the record of each receiver that has any key, or the one named."""
        with database.asking():
            found = database.redis.scan_iter(f"{database.prefix}:notifier:*:{key}", 1000)
            names = {each.decode().split(":")[2] async for each in found}
        return [cls(database, name) for name in sorted(names)]

    async def lead(self, seconds: float) -> bool:
        """Take or keep the turn to deliver, unless another has it or the book is barred."""
        with self._asking():
            if await self._redis.exists(self._barred):  # In a cluster, no script can reach both.
                return False
            key, lasts = self._start + "leader", max(int(seconds * 1000), 1)
            return bool(await self._redis.eval(_LEAD, 1, key, self._token, lasts))

    async def is_led(self) -> bool:
        with self._asking():
            return bool(await self._redis.exists(self._start + "leader"))

    async def summary(self) -> Progress:
        """Return all but what was `sent`."""
        asked = self._redis.pipeline().hgetall(self._offsets).smembers(self._told)
        with self._asking():
            answers = await asked.hgetall(self._aside).smembers(self._resend).execute()
        return Progress.model_validate(dict(zip(Progress.model_fields, answers, strict=False)))

    async def progress(self) -> Progress:
        progress = await self.summary()
        with self._asking():
            keys = self._redis.scan_iter(f"{self._start}sent:*", 1000)
            progress.sent = {key.rpartition(b":")[2].decode() async for key in keys}
        return progress

    async def take_over(self, progress: Progress) -> None:
        """Replace the record with another's."""
        writes = self._redis.pipeline().delete(self._offsets, self._told, self._aside, self._resend)
        for key, fields in ((self._offsets, progress.offsets), (self._aside, progress.aside)):
            if fields:
                writes.hset(key, mapping=fields)
        for key, members in ((self._told, progress.told), (self._resend, progress.resend)):
            if members:
                writes.sadd(key, *members)
        for digest in progress.sent:
            writes.set(f"{self._start}sent:{digest}", 1, ex=_REMEMBER_SECONDS)
        with self._asking():
            await writes.execute()

    async def offsets(self) -> dict[TopicPartition, int]:
        """Return the next offset of each place that has been read from."""
        with self._asking():
            stored = await self._redis.hgetall(self._offsets)
        return dict(Spot.named(place + b":" + offset) for place, offset in stored.items())

    async def recall(self, notice: Notification) -> tuple[bool, bool]:
        """Tell whether these very bytes were delivered, and whether their condition was."""
        with self._asking():
            asked = self._redis.pipeline().exists(self._sent(notice))
            sent, told = await asked.sismember(self._told, condition_of(notice)).execute()
        return bool(sent), bool(told)

    async def advance(self, place: TopicPartition, offset: int) -> None:
        """Say where to read next."""
        with self._asking():
            await self._redis.hset(self._offsets, place_name(place), offset)

    async def note_delivery(self, notice: Notification) -> None:
        with self._asking():
            writes = self._redis.pipeline().set(self._sent(notice), 1, ex=_REMEMBER_SECONDS)
            change = writes.srem if notice.ends else writes.sadd
            await change(self._told, condition_of(notice)).execute()

    async def set_aside(self, spot: Spot, cause: str) -> None:
        """Keep a message's spot until an operator deals with it. Its bytes stay on the topic."""
        with self._asking():
            writes = self._redis.pipeline().hset(self._aside, str(spot), cause)
            await writes.srem(self._resend, str(spot)).execute()

    async def aside(self) -> dict[Spot, str]:
        """Return the cause for each message that is set aside."""
        with self._asking():
            stored = await self._redis.hgetall(self._aside)
        return {Spot.named(spot): cause.decode() for spot, cause in stored.items()}

    async def count_aside(self) -> int:
        with self._asking():
            return int(await self._redis.hlen(self._aside))

    async def ask_resend(self, spot: Spot) -> None:
        with self._asking():
            await self._redis.sadd(self._resend, str(spot))

    async def to_resend(self) -> list[Spot]:
        with self._asking():
            return sorted(map(Spot.named, await self._redis.smembers(self._resend)))

    async def forget(self, spot: Spot) -> None:
        """Take a message off the list of those set aside, and note that this is on purpose."""
        with self._asking():
            await self._redis.sadd(self._discarded, str(spot))
            writes = self._redis.pipeline().hdel(self._aside, str(spot))
            await writes.srem(self._resend, str(spot)).execute()

    async def discarded(self) -> set[str]:
        """Return the spots that were forgotten, until `drop_discarded` has them."""
        with self._asking():
            return {spot.decode() for spot in await self._redis.smembers(self._discarded)}

    async def drop_discarded(self, spots: set[str]) -> None:
        if spots:
            with self._asking():
                await self._redis.srem(self._discarded, *spots)

    def _sent(self, notice: Notification) -> str:
        return f"{self._start}sent:{digest_of(notice.body)}"


def condition_of(notice: Notification) -> str:
    return f"{notice.kind}:{notice.customer}"
