"""A receiver's progress, kept so that it outlasts a Redis that is emptied or goes back in time.

The courier that leads holds it in memory, and writes it to Redis and to the topic of deliveries.
One that takes the lead goes on from whichever of those has got further.
"""

import asyncio
import logging
import time
from contextlib import suppress

from pydantic import ValidationError

from gridcredit.bus import DELIVERIES, Bus, Outgoing, TopicPartition
from gridcredit.errors import StateError, Unavailable
from gridcredit.notifier.notice import Notification
from gridcredit.notifier.record import Progress, Record, Spot, condition_of, digest_of, place_name

log = logging.getLogger(__name__)

_COMPARE_SECONDS = 1.0
_COPIED_BYTES_PER_SECOND = 20_000
_LONGEST_PAUSE = 10.0
_COPIES_PER_READ = 20
_RECALLED_PER_PLACE = 200
_NOT_COPIED = {"resend", "sent"}


class Logbook:
    """Call `review` before each round, and `close` once another may have led."""

    def __init__(self, record: Record, bus: Bus) -> None:
        self.is_open = False
        self._record, self._bus = record, bus
        self._known = Progress()
        self._changed = asyncio.Event()
        self._compared = 0.0
        self._said = ""

    def close(self) -> None:
        self.is_open = False

    async def review(self) -> None:
        """Take in what an operator has discarded, and give Redis back whatever it has lost."""
        if self.is_open and time.monotonic() - self._compared < _COMPARE_SECONDS:
            return
        copy = None if self.is_open else await self._last_copy()
        stored, discarded = await self._record.summary(), await self._record.discarded()
        if copy is not None:
            self._known = _furthest(_furthest(copy, self._known), stored)
            if self._known != copy:
                self._changed.set()
        for name in discarded & self._known.aside.keys():
            del self._known.aside[name]
            self._changed.set()
        if stored.model_dump(exclude=_NOT_COPIED) != self._known.model_dump(exclude=_NOT_COPIED):
            resend, sent = stored.resend & self._known.aside.keys(), await self._lately_dealt_with()
            update = {"resend": resend, "sent": sent}
            await self._record.take_over(self._known.model_copy(update=update))
            log.warning("Redis lacked some of what %s has got; it is put back", self._name)
        await self._record.drop_discarded(discarded)
        self.is_open |= copy is not None  # Not if it was closed meanwhile.
        self._compared = time.monotonic()

    def offset(self, place: TopicPartition) -> int | None:
        """Return where to read next, if the place has been read from."""
        return self._known.offsets.get(place_name(place))

    def was_told(self, notice: Notification) -> bool:
        """Tell whether the receiver knows of the notice's condition."""
        return condition_of(notice) in self._known.told

    async def to_resend(self) -> list[Spot]:
        return [spot for spot in await self._record.to_resend() if str(spot) in self._known.aside]

    # A write that Redis misses is made good by a later `review`.
    async def advance(self, place: TopicPartition, offset: int) -> None:
        self._known.offsets[place_name(place)] = offset
        self._changed.set()
        with suppress(Unavailable):
            await self._record.advance(place, offset)

    async def note_delivery(self, notice: Notification) -> None:
        if notice.ends:
            self._known.told.discard(condition_of(notice))
        else:
            self._known.told.add(condition_of(notice))
        with suppress(Unavailable):
            await self._record.note_delivery(notice)

    async def set_aside(self, spot: Spot, cause: str) -> None:
        self._known.aside[str(spot)] = cause
        self._changed.set()
        with suppress(Unavailable):
            await self._record.set_aside(spot, cause)

    async def forget(self, spot: Spot) -> None:
        self._known.aside.pop(str(spot), None)
        self._changed.set()
        with suppress(Unavailable):
            await self._record.forget(spot)

    async def keep_copying(self) -> None:
        """Copy each change until cancelled. It runs beside the deliveries, and holds none up."""
        while True:
            await self._changed.wait()
            size = await self.copy()
            pause = _LONGEST_PAUSE if size is None else size / _COPIED_BYTES_PER_SECOND
            await asyncio.sleep(min(pause, _LONGEST_PAUSE))

    async def copy(self) -> int | None:
        """Put any change on the topic. Return its size, or `None` if that failed."""
        if not self._changed.is_set():
            return 0
        self._changed.clear()
        value = self._known.model_dump_json(exclude=_NOT_COPIED).encode()
        try:
            await self._bus.bounds([DELIVERIES])  # Which creates the topic.
            await self._bus.send([Outgoing(DELIVERIES[0], self._name.encode(), value, 0)])
        except (Unavailable, StateError) as error:
            self._changed.set()
            self._warn_of_no_copy(error)
            return None
        except asyncio.CancelledError:
            self._changed.set()
            raise
        self._said = ""
        return len(value)

    @property
    def _name(self) -> str:
        return self._record.receiver

    async def _last_copy(self) -> Progress:
        """If Kafka refuses the topic there is none. If it only does not answer, we must wait."""
        try:
            first, end = (await self._bus.bounds([DELIVERIES]))[DELIVERIES]
            for last in range(end, first, -_COPIES_PER_READ):
                found = await self._bus.read(DELIVERIES, max(last - _COPIES_PER_READ, first), last)
                for message in reversed(found):
                    if message.key == self._name.encode():
                        return Progress.model_validate_json(message.value or b"{}")
        except (StateError, ValidationError) as error:
            self._warn_of_no_copy(error)
        except Unavailable as error:
            self._warn(f"waits to read {self._bus.prefix}.{DELIVERIES[0]}: {error}")
            raise
        return Progress()

    async def _lately_dealt_with(self) -> set[str]:
        """Return the digests of the messages that are the likeliest to be published twice."""
        ends = dict(Spot.named(f"{at}:{end}".encode()) for at, end in self._known.offsets.items())
        sent, unsent = set[str](), set[str]()
        for place, (first, last) in (await self._bus.bounds(list(ends))).items():
            if (end := ends[place]) <= last:
                for each in await self._bus.read(place, max(end - _RECALLED_PER_PLACE, first), end):
                    is_aside = str(Spot(place, each.offset)) in self._known.aside
                    (unsent if is_aside else sent).add(digest_of(each.value or b""))
        return sent - unsent

    def _warn_of_no_copy(self, error: Exception) -> None:
        topic, cause = f"{self._bus.prefix}.{DELIVERIES[0]}", str(error).partition("\n")[0]
        self._warn(f"has no copy of its progress on {topic}, and relies on Redis alone: {cause}")

    def _warn(self, text: str) -> None:
        if text != self._said:
            log.warning("%s %s", self._name, text)
        self._said = text


def _furthest(base: Progress, other: Progress) -> Progress:
    """Return `base`, with whatever `other` has done beyond it."""
    beyond = {at: end for at, end in other.offsets.items() if end > base.offsets.get(at, -1)}
    aside = dict(base.aside)
    for name, cause in other.aside.items():
        place, offset = Spot.named(name.encode())
        if offset >= base.offsets.get(place_name(place), 0):
            aside[name] = cause
    told = base.told | other.told if beyond or not base.offsets else set(base.told)
    return Progress(offsets=base.offsets | beyond, told=told, aside=aside)
