"""Carry out the steps of a history, and return what a user or a consumer sees of each.

It uses only released names, so it runs on the code of any release since e624f5a.
"""

import asyncio
import csv
import io
import json
import re
import ssl
from collections import defaultdict
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace
from datetime import datetime

import httpx
from click.testing import CliRunner
from gridcredit.store.connection import open_database
from gridcredit.store.status import read_status

from gridcredit.bus import Outgoing
from gridcredit.bus.local import begin_book, open_local
from gridcredit.bus.memory import MemoryBus, MemoryTopics
from gridcredit.cli import main
from gridcredit.desk.context import open_desk
from gridcredit.desk.server import Address, serving
from gridcredit.desk.tokens import Tokens, mint
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.worker import Worker
from gridcredit.office.mailing import Mailroom
from gridcredit.runtime.embedded import embedded_redis
from gridcredit.runtime.folder import Folder
from gridcredit.runtime.folder_state import own_state
from gridcredit.runtime.mail import Mail, MailSettings
from gridcredit.settings import RedisSettings, Settings
from gridcredit.store.writer import Writer
from tests.compatibility.behaviour.normalising import Normaliser, last_of_each_minute
from tests.support.receivers import SmtpReceiver

PARTITIONS = 2
INPUTS = ("bids", "dam", "rt", "settlements", "customers", "market")
OUTPUTS = ("requirements", "alerts", "collateral-calls", "bid-decisions", "dead-letters")
USERS = {
    "ann": ("analyst", None),
    "bob": ("analyst", None),
    "reader": ("viewer", None),
    "feed": ("feed", None),
    "acme": ("customer", "ACME"),
}
"""Besides these, `nobody` has no token, and `anyone` is at a desk that asks for none."""

_TICK = 1.01
_TICKS_AFTER_EVENTS = 6
"""Alerts of gaps wait four seconds, to learn whether they are part of an outage."""
_TICKS_AFTER_A_WAIT = 2


class Player:
    """A monitor, two desks and the commands on one book, with a clock that only steps move."""

    def __init__(self, folder):
        self.now = 0.0
        self._folder = folder
        self._normaliser = Normaliser(folder)
        self._read = defaultdict(int)
        self._steps = 0
        self._worker = None

    async def open(self, stack, *, in_folder):
        """The commands that send events need topics that they can reach, as a folder's are."""
        if in_folder:
            book = Folder(self._folder / "book")
            begin_book(book, "credit", PARTITIONS)
            stack.enter_context(book.owned())
            redis = stack.enter_context(own_state(book)).settings
            self._bus = await stack.enter_async_context(open_local(book))
            self._book = ["--data", str(book.path)]
        else:
            redis = RedisSettings(stack.enter_context(embedded_redis()))
            self._bus = MemoryBus(MemoryTopics(PARTITIONS, lambda: self.now))
            self._book = ["--redis", redis.url]
        self.settings = settings = Settings(redis=redis)
        await self._new_messages(INPUTS + OUTPUTS)  # Those of a stored book.
        self.database = await stack.enter_async_context(open_database(settings))

        path = self._folder / "tokens.toml"
        self._tokens = {name: mint(path, name, *rights) for name, rights in USERS.items()}
        self._smtp = stack.enter_context(SmtpReceiver())
        self._guarded_desk = await self._open_desk(stack, settings, Tokens(path))
        self._open_to_all = await self._open_desk(stack, settings, None)

    async def _open_desk(self, stack, settings, tokens):
        async def bus():
            return self._bus

        def mail_to(recipients):
            return Mail(replace(mail, recipients=recipients), ssl.create_default_context())

        mail = MailSettings("127.0.0.1", "desk@iso.example", ("-@-",), self._smtp.port, "none")
        room = Mailroom(mail_to, "Wire to account 12.")
        enter = stack.enter_async_context
        desk = await enter(open_desk(settings, bus, tokens, lambda: self.now, room))
        url = await enter(serving(desk, Address([0])))
        return await enter(httpx.AsyncClient(base_url=url, trust_env=False, timeout=120))

    async def play(self, step):
        """Return what came of a step, less all that differs from one run to the next."""
        self._steps += 1
        arguments = self._normaliser.with_real_ids(step)
        do = getattr(self, f"_{arguments.pop('do')}")
        seen = await do(**arguments)
        if sent := await self._new_messages(INPUTS):
            self._normaliser.name_ids(sent, self._steps)
            await self._settle(_TICKS_AFTER_EVENTS)
            seen |= await self._book_and_outputs()
        seen = self._normaliser.normalised(seen)
        return seen | {"sent": self._normaliser.normalised(sent, to_the_minute=False)}

    async def _start(self, at, rules=(), **options):
        """Start a monitor, in the place of any other."""
        self.now = datetime.fromisoformat(at).timestamp()
        options = MonitorOptions(rules=rules_from_texts(tuple(rules)), **options)
        self._worker = Worker(self._bus, Writer(self.database), options, lambda: self.now)
        await self._settle(_TICKS_AFTER_EVENTS)
        return await self._book_and_outputs()

    async def _wait(self, until):
        self.now = datetime.fromisoformat(until).timestamp()
        await self._settle(_TICKS_AFTER_A_WAIT)
        return await self._outputs()

    async def _send(self, messages, unread=False):
        """Each message is a topic, a key and a value. `unread` leaves them as a backlog."""
        for topic, key, value in messages:
            self.now += 0.002
            await self._bus.send([Outgoing(topic, key and key.encode(), value.encode())])
        await self._new_messages(INPUTS)
        if unread:
            return {}
        await self._settle(_TICKS_AFTER_EVENTS)
        return await self._book_and_outputs()

    async def _write(self, name, text):
        (self._folder / name).write_text(text, "utf-8")
        return {}

    async def _ask(self, user, method, path, body=None, content_type=None):
        client = self._open_to_all if user == "anyone" else self._guarded_desk
        headers = {"Authorization": f"Bearer {self._tokens[user]}"} if user in USERS else {}
        if content_type:
            headers["Content-Type"] = content_type
            response = await client.request(method, path, content=body, headers=headers)
        else:
            response = await client.request(method, path, json=body, headers=headers)
        kind = response.headers["Content-Type"].partition(";")[0]
        mails = [
            {"to": it.recipients, "subject": it["Subject"], "text": it.get_content().splitlines()}
            for it in self._smtp.mails
        ]
        self._smtp.mails.clear()
        answer = _parsed(response.text, is_csv=kind == "text/csv")
        if path.startswith("/api/history") and response.is_success:
            answer = last_of_each_minute(answer)
        return {"status": response.status_code, "type": kind, "body": answer, "mails": mails}

    async def _run(self, words):
        """`BOOK` stands for the options that name the book, and `./` for the files' folder."""
        arguments = []
        for word in words:
            arguments += self._book if word == "BOOK" else [word.replace("./", f"{self._folder}/")]
        runner = CliRunner(env={"COLUMNS": "200", "FORCE_COLOR": None})
        done = await asyncio.to_thread(runner.invoke, main, arguments, catch_exceptions=False)
        is_csv = not {"--csv", "csv", "export"}.isdisjoint(words)
        stdout = _parsed(done.stdout, is_csv=is_csv)
        return {"exit": done.exit_code, "stdout": stdout, "stderr": done.stderr.splitlines()}

    async def _settle(self, ticks):
        for tick in range(ticks + 1):
            if tick:
                self.now += _TICK
            while self._worker and await self._worker.step(set(range(PARTITIONS))):
                pass

    async def _book_and_outputs(self):
        report = (await read_status(self.database)).report.to_json()
        return {"report": report} | await self._outputs()

    async def _outputs(self):
        """Order is promised only for one customer, and a requirement replaces the one before."""
        published = {}
        for topic in OUTPUTS:
            grouped = defaultdict(list)
            for message in (await self._new_messages([topic])).get(f"credit.{topic}", ()):
                whose = message["id"] if topic == "dead-letters" else message["customer"]
                grouped[f"of {whose or 'the market'}"].append(message)
            if topic == "requirements":
                grouped = {whose: messages[-1] for whose, messages in grouped.items()}
            published[topic] = dict(sorted(grouped.items()))
        return published

    async def _new_messages(self, topics):
        found = defaultdict(list)
        for topic in topics:
            places = [(topic, n) for n in range(1 if topic == "market" else PARTITIONS)]
            for place, (first, end) in (await self._bus.bounds(places)).items():
                for message in await self._bus.read(place, max(first, self._read[place]), end):
                    found[f"credit.{topic}"].append(_parsed(message.value.decode()))
                self._read[place] = end
        return dict(found)


def _parsed(text, *, is_csv=False):
    if is_csv:
        return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff")), restkey="more"))
    try:
        return json.loads(text)
    except ValueError:
        return re.sub(r"(?s)<style>.*</style>", "", text).splitlines()


@asynccontextmanager
async def open_player(folder, *, in_folder):
    async with AsyncExitStack() as stack:
        player = Player(folder)
        await player.open(stack, in_folder=in_folder)
        yield player
