"""Short ways to write the steps of a history. Each is played at once, and kept with its result."""

import json
import shlex
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

from gridcredit.bus import addressed
from gridcredit.events import parse_event
from tests.support.events import encoded

_STRIDE = timedelta(minutes=7)
"""No timer of the monitor is a multiple of this, so none runs out just as events come."""


class Script:
    def __init__(self, player):
        self.entries = []
        self.time = None
        self._player = player
        self._options = {}
        self._told = []

    async def _do(self, do, **arguments):
        step = {"do": do, **arguments}
        seen = await self._player.play(step)
        self.entries.append({"step": step, "seen": seen})
        return seen

    def _move_on(self, to=None):
        self.time = datetime.fromisoformat(to).astimezone(UTC) if to else self.time + _STRIDE
        return self.time.isoformat()

    async def start(self, at=None, **options):
        """Start or restart the monitor. Options that are not given stay as they were."""
        self._options |= options
        await self._do("start", at=self._move_on(at), **self._options)

    async def wait(self, until=None):
        await self._do("wait", until=self._move_on(until))

    def stamped(self, fields):
        """Return an event with an id of its own, timed a moment ago."""
        number = len(self._told) + 1
        self._told.append(None)
        time = self.time + timedelta(milliseconds=number)
        return fields | {"id": f"{fields['type']}-{number}", "time": time.isoformat()}

    async def tell(self, *events):
        """Stamp and send events, and return them."""
        events = [self.stamped(each) for each in events]
        await self.send(*events)
        return events

    async def send(self, *events, at=None, unread=False):
        """An event is its fields, its bytes, or a topic, a key and a value."""
        if not unread:
            await self.wait(at)
        messages = []
        for each in events:
            if not isinstance(each, tuple):
                value = encoded(each)
                topic, key, *_ = addressed(parse_event(value), value)
                each = topic, key and key.decode(), value.decode()
            messages.append(each)
        self._told += [value for _, _, value in messages]
        await self._do("send", messages=messages, unread=unread)

    async def write(self, name, text):
        if not isinstance(text, str):
            text = "".join(json.dumps(each) + "\n" for each in text)
        await self._do("write", name=name, text=text)

    async def write_history(self):
        """Put all that has been sent into `history.jsonl`."""
        await self.write("history.jsonl", "".join(f"{it}\n" for it in self._told if it))

    async def get(self, path, user="reader", **params):
        return (await self._ask(user, "GET", path, params))["body"]

    async def post(self, path, body, user="ann", content_type=None, **params):
        """For a request that is meant to send nothing."""
        seen = await self._ask(user, "POST", path, params, body=body, content_type=content_type)
        if seen["sent"]:
            await self.wait()
        return seen["body"]

    async def act(self, path, body, user="ann", *, preview=True, **params):
        """Preview an action, and then take it."""
        await self.wait()
        if preview:
            await self.post(path, body, user, preview="true", **params)
        return await self.post(path, body, user, **params)

    async def _ask(self, user, method, path, params, **more):
        query = urlencode({name.rstrip("_"): it for name, it in params.items()}, doseq=True)
        path = f"/api/{path}?{query}" if query else f"/api/{path}"
        return await self._do("ask", user=user, method=method, path=path, **more)

    async def run(self, line):
        seen = await self._do("run", words=shlex.split(line))
        if seen["sent"]:
            await self.wait()
        return seen["stdout"]

    async def run_both(self, line):
        """Run a command for its text, and then for its JSON."""
        await self.run(line)
        return await self.run(f"{line} --json")
