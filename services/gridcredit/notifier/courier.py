"""Take every message to one receiver, calls ahead of alerts, for as long as that takes."""

import asyncio
import heapq
import logging
import time
from collections import Counter
from contextlib import suppress

from gridcredit.bus import TopicPartition
from gridcredit.errors import InputError, Unavailable
from gridcredit.events.outputs import Alert, CollateralCall
from gridcredit.notifier.feed import Feed
from gridcredit.notifier.logbook import Logbook
from gridcredit.notifier.notice import CALL_KIND, Notification, read_notice
from gridcredit.notifier.options import NotifierOptions
from gridcredit.notifier.receiver import Failure, Fault, Refusal
from gridcredit.notifier.record import Record, Spot
from gridcredit.notifier.retries import Retries
from gridcredit.notifier.waiting import wait_for_event
from gridcredit.notifier.witness import witnesses

log = logging.getLogger(__name__)

_IDLE_SECONDS = 0.5
_LAST_COPY_SECONDS = 3


class _Interrupted(Exception):
    """The process is stopping, or the turn has passed to another."""


class Courier:
    """Each receiver has its own, so one that is down holds up no other."""

    def __init__(
        self, record: Record, feed: Feed, options: NotifierOptions, stop: asyncio.Event
    ) -> None:
        self.name = record.receiver
        self.outcomes = Counter(delivered=0, failed=0, repeat=0, filtered=0, set_aside=0)
        self.failing_since: float | None = None
        self.backlog = self.aside = 0
        self._receiver, self._selection = options.routes[self.name]
        self._record, self._feed, self._options, self._stop = record, feed, options, stop
        self.logbook = Logbook(record, feed.bus)
        self._leads_until = 0.0
        self._calls_read: dict[TopicPartition, int] = {}
        self._news = asyncio.Event()
        feed.listeners.append(self._news)

    @property
    def leading(self) -> bool:
        """Whether this notifier, of all that have the receiver, is the one that delivers."""
        return time.monotonic() < self._leads_until

    async def tend(self) -> None:
        """Keep the turn, and bring the figures up to date."""
        seconds, asked = self._options.session_seconds, time.monotonic()
        leads = await self._record.lead(seconds)
        if not (leads and self.leading):
            self.logbook.close()
        self._leads_until = asked + seconds if leads else 0
        offsets, self.aside = await self._record.offsets(), await self._record.count_aside()
        self.backlog = sum(
            max(its.written - offsets.get(place, its.first), 0)
            for place, its in self._feed.bounds.items()
        )

    async def run(self) -> None:
        """Deliver until stopped. An attempt that is under way is finished and recorded."""
        copying = asyncio.create_task(self.logbook.keep_copying())
        try:
            await self._run()
        finally:
            copying.cancel()
            await asyncio.wait([copying])
        with suppress(TimeoutError):
            await asyncio.wait_for(self.logbook.copy(), _LAST_COPY_SECONDS)
        with suppress(Unavailable):
            await self._record.lead(0)

    async def _run(self) -> None:
        while not self._stop.is_set():
            self._news.clear()
            try:
                if self.leading and await self.round():
                    continue
            except _Interrupted:
                self.failing_since = None
            except Unavailable as error:
                log.debug("%s waits: %s", self.name, error)
            await wait_for_event(self._news, _IDLE_SECONDS)

    async def round(self) -> bool:
        """Deal with the next messages of each place. Tell if there were any."""
        await self.logbook.review()
        any_calls = await self._take(CollateralCall.topic)
        for spot in sorted(
            await self.logbook.to_resend(), key=lambda it: it.place[0] == Alert.topic
        ):
            await self._resend(spot)
        return await self._take(Alert.topic) or any_calls

    async def _let_calls_pass(self) -> None:
        """Deliver the calls that have come since they were last looked for."""
        while any(self._feed.bounds[it].end > end for it, end in self._calls_read.items()):
            await self._take(CollateralCall.topic)

    async def _take(self, topic: str) -> bool:
        batches, ends = [], {}
        for place in (place for place in self._feed.places if place[0] == topic):
            first = await self._start_of(place, self.logbook.offset(place))
            messages, end = await self._feed.take(place, first)
            batches.append([(each.timestamp, Spot(place, each.offset), each) for each in messages])
            if topic == CollateralCall.topic:
                self._calls_read[place] = end
            if end > first:
                ends[place] = end
        for _, spot, message in heapq.merge(*batches):
            await self._deal_with(spot, message.value)
            await self.logbook.advance(spot.place, spot.offset + 1)
        for place, end in ends.items():
            await self.logbook.advance(place, end)
        return bool(ends)

    async def _start_of(self, place: TopicPartition, offset: int | None) -> int:
        if offset is not None and offset > self._feed.bounds[place].end:
            await self._feed.refresh()
        first, end = self._feed.bounds[place]
        if offset is None or first <= offset <= end:
            return first if offset is None else offset
        if offset < first:
            cause = f"Kafka deleted offsets {offset} to {first - 1} before they were delivered"
            await self._set_aside(Spot(place, offset), cause)
        else:
            log.warning("%s partition %d has shrunk, so %s reads it again", *place, self.name)
        await self.logbook.advance(place, first)
        return first

    async def _resend(self, spot: Spot) -> None:
        held = spot.offset >= self._feed.bounds[spot.place].first
        messages = (await self._feed.take(*spot))[0] if held else ()
        if not messages or messages[0].offset != spot.offset:
            await self._set_aside(spot, "Kafka no longer holds it")
        elif await self._deal_with(spot, messages[0].value, asked_for=True):
            await self.logbook.forget(spot)

    async def _deal_with(self, spot: Spot, value: bytes | None, *, asked_for: bool = False) -> bool:
        """Deliver a message or pass over it; or set it aside, and return false."""
        try:
            notice = read_notice(spot.place[0], value)
        except InputError as error:
            await self._set_aside(spot, str(error))
            return False
        repeat, _ = await self._record.recall(notice)
        if repeat or not (asked_for or self._wants(notice)):
            self.outcomes["repeat" if repeat else "filtered"] += 1
        elif refusal := await self._deliver(notice):
            await self._set_aside(spot, f"{notice.id}: {refusal}")
            return False
        else:
            await self._note_delivery(notice)
        return True

    def _wants(self, notice: Notification) -> bool:
        return self._selection.wants(notice, told=self.logbook.was_told(notice))

    async def _note_delivery(self, notice: Notification) -> None:
        log.info("%s has got %s", self.name, notice.id)
        self.outcomes["delivered"] += 1
        await self.logbook.note_delivery(notice)

    async def _deliver(self, notice: Notification) -> Failure | None:
        """Try until the notice is accepted, or return the failure that made us give it up."""
        retries, said, trials = Retries(self._options), "", 0
        while failure := await self._attempt(notice):
            retries.note(failure)
            if retries.is_hopeless:
                break
            if retries.is_in_doubt:
                trials += 1
                if await self._takes_another(notice, trials):
                    failure = await self._attempt(notice)  # It may have been mended just now.
                    if failure is None or isinstance(failure, Fault | Refusal):
                        break
            self.failing_since = self.failing_since or time.monotonic()
            if str(failure) != said:
                log.warning("%s has not got %s: %s; trying again", self.name, notice.id, failure)
            said = str(failure)
            await wait_for_event(self._stop, retries.pause(failure))
            await self._review()
        self.failing_since = None
        return failure

    async def _review(self) -> None:
        """A receiver may be down for long, and Redis may be emptied meanwhile."""
        if self.leading and self.logbook.is_open:
            with suppress(Unavailable):
                await self.logbook.review()

    async def _takes_another(self, failing: Notification, trial: int) -> bool:
        """Tell whether the receiver takes a waiting message, so that the fault is not its own."""
        others = await witnesses(failing, self._feed, self.logbook, self._record, self._wants)
        if not others:
            return False
        other = others[(trial - 1) % len(others)]
        if failure := await self._try(other):
            return failure.in_part
        await self._note_delivery(other)
        return True

    async def _attempt(self, notice: Notification) -> Failure | None:
        if notice.kind != CALL_KIND:
            await self._let_calls_pass()
        return await self._try(notice)

    async def _try(self, notice: Notification) -> Failure | None:
        if self._stop.is_set() or not (self.leading and self.logbook.is_open):
            raise _Interrupted
        seconds = self._options.attempt_seconds
        try:
            async with asyncio.timeout(seconds):
                await self._receiver.deliver(notice)
            return None
        except TimeoutError:
            failure = Failure(f"it did not answer in {seconds:g} s")
        except Failure as error:
            failure = error
        self.outcomes["failed"] += 1
        return failure

    async def _set_aside(self, spot: Spot, cause: str) -> None:
        await self.logbook.set_aside(spot, cause)
        self.outcomes["set_aside"] += 1
        log.error("%s is set aside for %s: %s; see gridcredit undelivered", spot, self.name, cause)
