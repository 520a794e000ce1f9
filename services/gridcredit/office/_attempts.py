"""Make a change once, however often a request with its `key` comes.

The attempt is recorded before anything is sent, with the ends of the topics. If it is not known to
have finished, the next try looks for its messages from there on.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

from pydantic import BaseModel

from gridcredit.bus import Bus, TopicPartition, addressed, destination
from gridcredit.events import parse_event
from gridcredit.events.framing import unframed
from gridcredit.office._requests import Request
from gridcredit.office._versions import version_of
from gridcredit.office.plan import ChangeReport, Plan, Refused
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import attempt_key

_KEPT = timedelta(days=7)


class Attempt(BaseModel):
    """What a request was about to do, or did."""

    request: str
    """A digest of what was asked for."""
    report: ChangeReport
    done: str | None
    time: datetime | None
    finished: bool
    messages: list[str]
    ends: list[tuple[TopicPartition, int]]
    """Where the places that the messages go to ended, before any was sent."""

    async def complete(self, bus: Bus) -> bool:
        """If any of its messages is on the topics, send the others. Tell if that is so."""
        missing = [each.encode() for each in self.messages]
        for place, offset in self.ends:
            end = (await bus.bounds([place]))[place].end
            while missing and offset < end:
                read, offset = await bus.read_part(place, offset, end)
                found = {unframed(each.value or b"") for each in read}
                missing = [each for each in missing if each not in found]
        if len(missing) == len(self.messages):
            return False
        await bus.send([addressed(parse_event(each), each) for each in missing])
        return True

    def lend_ids(self, plan: Plan) -> None:
        """Give a new plan this one's ids, so that a message which comes late counts once."""
        if len(plan.events) != len(self.report.events):
            return
        for place, id in enumerate(self.report.events):
            plan.events[place] = plan.events[place].model_copy(update={"id": id})
            if release := plan.releases.get(place):
                plan.releases[place] = release.model_copy(update={"of": id})

    def repeat(self) -> "Repeat":
        report = self.report.model_copy(update={"repeated": True})
        return Repeat(
            report.customer, report.summary, [], done=self.done, time=self.time, report=report
        )


@dataclass(kw_only=True)
class Repeat(Plan):
    """A change that an earlier try has made."""

    report: ChangeReport

    def effect(self, *, made: bool) -> ChangeReport:
        return self.report


class Attempts:
    """The record under one request's key. Without a key there is none."""

    def __init__(self, database: Database, action: str, request: Request) -> None:
        self._database = database
        self._key = request.key and attempt_key(
            database.prefix, version_of(request.by, request.key)
        )
        asked = request.model_dump(mode="json", exclude={"version", "confirm"})
        self._request = version_of(action, asked)

    async def earlier(self) -> Attempt | None:
        if not self._key:
            return None
        with self._database.asking():
            stored = await self._database.redis.get(self._key)
        attempt = Attempt.model_validate_json(stored) if stored else None
        if attempt and attempt.request != self._request:
            raise Refused(f"key: it was used for another request: {attempt.report.summary}")
        return attempt

    async def record(self, plan: Plan, bus: Bus, *, finished: bool) -> None:
        if not self._key:
            return
        messages = [] if finished else [*plan.messages, *plan.encoded()]
        places = {destination(addressed(parse_event(it), it), bus.partitions) for it in messages}
        bounds = await bus.bounds(list(places)) if places else {}
        attempt = Attempt(
            request=self._request,
            report=plan.effect(made=True),
            done=plan.done,
            time=plan.time,
            finished=finished,
            messages=[unframed(each).decode() for each in messages],
            ends=[(place, held.end) for place, held in bounds.items()],
        )
        with self._database.asking():
            await self._database.redis.set(self._key, attempt.model_dump_json(), ex=_KEPT)

    async def forget(self) -> None:
        if self._key:
            with self._database.asking():
                await self._database.redis.delete(self._key)
