"""Laws 4 and 5: analysts who race, act on old previews and lose answers, and a feed that forges.

It speaks only HTTP, and does as the page does. What it expects comes from `Model`, which adds up
the changes that were answered as done.
"""

import asyncio
import random
from collections import Counter
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal

from gridcredit.desk.tokens import Tokens, mint
from gridcredit.errors import Unavailable
from gridcredit.files.rulebook import rules_from_texts
from tests.support.desk import open_client
from tests.support.events import clock, encoded, needing

APPROVAL = (
    'name = "Ours"\neffective = 2024-01-01\n[second_approval]\nsection = "ours"\nover = 100\n'
)
TOMORROW = "2024-08-31T12:00:00-04:00"
ANALYSTS = ("ann", "bob")
STATED = None
FEEDS_OWN = ("support", "instrument")
"""The kinds of change that a feed could have made itself."""


class Broken(AssertionError):
    """A law is broken. The first argument says how, in the same words for every seed."""


def require(holds, law, *shown):
    if not holds:
        raise Broken(law, *shown)


@dataclass
class Change:
    kind: str
    by: str | None = None
    id: str | None = None
    name: str | None = STATED
    amount: int | None = None
    unsecured: int | None = None
    request: "Change | None" = None
    retracted: bool = False


@dataclass
class Model:
    changes: list = field(default_factory=list)
    contacts: set = field(default_factory=set)
    uploads: int = 0
    is_ahead: bool = False
    """Whether credit support that is timed next year counts, so that no file of today does."""
    moves: int = 0
    """How many things have happened to the customer, its bids apart."""

    def held(self):
        held = {}
        for it in (each for each in self.changes if not each.retracted):
            if it.kind in ("support", "instrument"):
                held[it.name] = it.amount
            elif it.kind == "return":
                held[it.name] = max(held.get(it.name, 0) - it.amount, 0)
        return held

    def figures(self):
        stated = [it for it in self.changes if it.kind == "support" and not it.retracted]
        return stated[-1].unsecured, sum(self.held().values())

    def approval_of(self, request):
        return next((it for it in self.changes if it.request is request), None)

    def waiting(self):
        asked = (it for it in self.changes if it.kind == "request" and not it.retracted)
        return [it for it in asked if not self.approval_of(it)]


@dataclass
class Draft:
    """A change whose preview is open. `apply(answer, by)` makes it in the model."""

    path: str
    body: dict | str
    apply: object
    by: str = ""
    preview: dict | None = None
    moves: int = 0


def shown_figures(side):
    return tuple(int(Decimal(side[name])) for name in ("unsecured", "collateral"))


class Story:
    def __init__(self, desk, seed):
        self.desk, self.rig, self.random = desk, desk.rig, random.Random(seed)
        letters = self.random.choices("ABCDEFGHIJKLMNOPQRSTUVWXYZ", k=14)
        desk.done["story"] += 1
        self.customer = f"{''.join(letters)}{desk.done['story']}"
        self.model, self.drafts, self.numbers = Model(), [], iter(range(1, 10_000))

    async def run(self, length):
        await self.feed_states()
        await self.rig.play()
        moves = {
            self.draft: 10,
            self.confirm: 8,
            self.race: 2,
            self.feed_states: 1,
            self.feed_retracts: 2,
            self.state_next_year: 1,
            self.bid: 1,
            self.batch: 0.5,
            self.suspend_or_restore: 0.7,
            self.check: 2,
        }
        for move in self.random.choices(list(moves), list(moves.values()), k=length):
            self.rig.now += 0.05
            await move()
        await self.check()
        await self.check_authors()

    # Analysts

    async def draft(self):
        makers = [self.wire, self.amend, self.give_back, self.give_back, self.retract, self.retract]
        makers += [self.edit_unsecured, self.add_contact, self.add_contact, self.sheet]
        if waiting := self.model.waiting():
            request = self.random.choice(waiting)
            if self.random.random() < 0.7:
                await self.open(self.approve(request), "bob" if request.by == "ann" else "ann")
                await self.open(self.retract(request))
                return
        await self.open(self.random.choice(makers)())

    async def open(self, draft, by=None):
        if draft is None:
            return
        draft.by, draft.moves = by or self.random.choice(ANALYSTS), self.model.moves
        answer = await self.desk.post(draft.by, draft.path, draft.body, preview=True)
        if answer.status_code == 200:
            draft.preview = answer.json()
            self.drafts.append(draft)

    def order(self, apply, **fields):
        return Draft("collateral", {"customer": self.customer, **fields}, apply)

    def recording(self, kind, **fields):
        def apply(answer, by):
            its = "request" if answer["awaits_approval"] else kind
            known = {name: it() if callable(it) else it for name, it in fields.items()}
            self.model.changes.append(Change(its, by, answer["events"][0], **known))

        return apply

    def wire(self):
        name, amount = f"W{next(self.numbers)}", self.random.randint(300, 900)
        apply = self.recording("instrument", name=name, amount=amount)
        return self.order(apply, action="wire", instrument=name, amount=str(amount))

    def amend(self):
        """Only the issuer is edited, so the amount must stay whatever it is by then."""
        if not (wires := [name for name in self.model.held() if name]):
            return self.wire()
        name = self.random.choice(wires)
        apply = self.recording("instrument", name=name, amount=lambda: self.model.held()[name])
        return self.order(apply, action="amend", instrument=name, issuer=f"{next(self.numbers)}")

    def give_back(self):
        name, amount = self.random.choice(list(self.model.held())), self.random.randint(1, 180)
        apply = self.recording("return", name=name, amount=amount)
        return self.order(apply, action="return", instrument=name, amount=str(amount))

    def approve(self, request):
        def apply(answer, by):
            require(request in self.model.waiting(), "a request that was not waiting was approved")
            fields = {"name": request.name, "amount": request.amount, "request": request}
            self.recording("return", **fields)(answer, by)

        body = {"customer": self.customer, "request": request.id}
        return Draft("collateral/approve", body, apply)

    def retractable(self):
        return [it for it in self.model.changes[1:] if it.id and it.kind != "batch"]

    def retract(self, change=None):
        if change is None and not (change := self.random.choice(self.retractable() or [None])):
            return None

        def apply(*_):
            approval = self.model.approval_of(change)
            require(not approval or approval.retracted, "an approved request was declined")
            require(not change.retracted, "an event was retracted twice")
            change.retracted = True

        body = {"customer": self.customer, "events": [change.id], "reason": "A slip."}
        return Draft("retract", body, apply)

    def edit_unsecured(self):
        unsecured = 1000 + next(self.numbers)
        apply = self.recording(
            "support", unsecured=unsecured, amount=lambda: self.model.held()[STATED]
        )
        return Draft("profile/edit", {"customer": self.customer, "unsecured": unsecured}, apply)

    def add_contact(self):
        email = f"n{next(self.numbers)}@example.com"
        body = {"customer": self.customer, "legal_name": f"{self.customer} LLC"}
        if self.desk.has_versions:
            body["added_contacts"] = [{"email": email}]
        else:
            body["contacts"] = [{"email": it} for it in (*sorted(self.model.contacts), email)]
        return Draft("profile/edit", body, lambda *_: self.model.contacts.add(email))

    def sheet(self):
        amount = 5000 + next(self.numbers)

        def apply(*_):
            self.model.uploads += 1
            if not self.model.is_ahead:
                self.model.changes.append(Change("support", amount=amount, unsecured=7))

        return Draft("events", f"customer,unsecured,collateral\n{self.customer},7,{amount}", apply)

    async def state_next_year(self):
        """It is held. One analyst is about to release it, and another to dismiss it."""
        if any(it.path.startswith("held") for it in self.drafts) or self.model.is_ahead:
            return
        amount, dealt_with = 9000 + next(self.numbers), []
        row = self.event("credit_support", unsecured="0", collateral=str(amount))
        await self.rig.play(row | {"time": "2025-08-30T00:00:00Z"})
        listed = (await self.desk.get("held", customer=self.customer))["messages"]
        body = {"messages": [it["digest"] for it in listed if it["event"] == row["id"]]}
        self.model.moves += 1

        def deal(*_):
            require(not dealt_with, "a held event was both released and dismissed")
            dealt_with.append(True)

        def release(*_):
            deal()
            self.model.changes.append(Change("support", amount=amount, unsecured=0))
            self.model.is_ahead = True

        await self.open(Draft("held/release", body, release))
        await self.open(Draft("held/dismiss", body, deal))

    def take_draft(self):
        return self.drafts.pop(self.random.randrange(len(self.drafts)))

    async def send(self, draft, key):
        more = {"version": draft.preview["version"]} if self.desk.has_versions else {}
        if isinstance(draft.body, str):
            return await self.desk.post(draft.by, draft.path, draft.body, **more)
        if self.desk.has_versions:
            more["key"] = key
        if draft.preview.get("cautions"):
            more["confirm"] = True
        return await self.desk.post(draft.by, draft.path, draft.body | more)

    async def confirm(self):
        """The first answer may be lost, before or after the topics have the change."""
        if not self.drafts:
            return
        draft, key = self.take_draft(), f"{self.customer}-{next(self.numbers)}"
        fault = self.random.choice([None, None, None, "answer", "before", "after"])
        if fault and not isinstance(draft.body, str):
            with self.desk.failing(fault):
                await self.send(draft, key)
            self.desk.done[f"lost {fault}"] += 1
            self.rig.now += 0.01
            if self.random.random() < 0.5:
                await self.rig.play()
        self.judge(draft, await self.send(draft, key))
        if fault == "before":  # Batches wait a minute for a return that may yet come. Skip that.
            await self.rig.database.redis.delete(f"{self.rig.database.prefix}:lowering")

    async def race(self):
        if len(self.drafts) < 2:
            return
        answered = []

        async def send(draft):
            answer = await self.send(draft, f"{self.customer}-{next(self.numbers)}")
            answered.append((draft, answer))

        with self.desk.ticking():
            await asyncio.gather(send(self.take_draft()), send(self.take_draft()))
        self.desk.done["race"] += 1
        for draft, answer in sorted(answered, key=lambda it: not it[1].is_success):
            self.judge(draft, answer)

    def judge(self, draft, response):
        answer, model = response.json(), self.model
        require(response.status_code < 500, "the desk failed", answer)
        if not response.is_success:
            is_stale = "preview" in answer
            self.desk.done["stale" if is_stale else "refused"] += 1
            if is_stale and answer["preview"].get("cautions") == draft.preview.get("cautions"):
                require(draft.moves != model.moves, "a good preview was refused", answer)
            return
        before = model.figures()
        draft.apply(answer, draft.by)
        model.moves += 1
        self.desk.done[draft.path] += 1
        if draft.path.startswith("held") or answer.get("awaits_approval"):
            return
        sides = (draft.preview.get("changes") or [draft.preview])[0]
        seen = (0, 0)
        if sides.get("after"):
            was, will_be = shown_figures(sides["before"]), shown_figures(sides["after"])
            seen = tuple(new - old for old, new in zip(was, will_be, strict=True))
        did = tuple(new - old for old, new in zip(before, model.figures(), strict=True))
        require(seen == did, "a change did not do what its preview showed", draft.body, seen, did)

    async def suspend_or_restore(self):
        verb, by = self.random.choice(["suspend", "restore"]), self.random.choice(ANALYSTS)
        body = {"customer": self.customer, "markets": ["tcc"], "reason": verb}
        require((await self.desk.post(by, f"bidding/{verb}", body)).is_success, "the desk failed")

    async def batch(self):
        by, name = self.random.choice(ANALYSTS), f"B{next(self.numbers)}"
        body = {"customer": self.customer, "batch": name, "bids": [self.a_bid()]}
        await self.desk.post(by, "bids", body, wait=0)
        await self.rig.play()
        self.model.changes.append(Change("batch", by, f"batch-{name}"))
        self.desk.done["batch"] += 1

    # The feed

    def event(self, type, **fields):
        time = datetime.fromtimestamp(self.rig.now, UTC).isoformat()
        stamp = {"type": type, "id": f"f{next(self.numbers)}", "time": time}
        return stamp | {"customer": self.customer, **fields}

    def a_bid(self):
        return needing(self.random.randint(1, 9), hour=TOMORROW, customer=self.customer)

    async def bid(self):
        self.rig.send(self.a_bid())

    async def feed_sends(self, event):
        answer = await self.desk.post("feed", "events", encoded(event).decode())
        self.model.uploads += answer.is_success
        self.model.moves += answer.is_success
        return answer.is_success

    async def feed_states(self):
        amount = 3000 + next(self.numbers)
        event = self.event("credit_support", unsecured="5", collateral=str(amount), by="ann")
        require(await self.feed_sends(event), "a feed's own event was refused")
        if not self.model.is_ahead:
            change = Change("support", "feed", event["id"], amount=amount, unsecured=5)
            self.model.changes.append(change)

    async def feed_retracts(self):
        if not (changes := self.retractable()):
            return
        change = self.random.choice(changes)
        event = self.event("retraction", event=change.id, reason="A typo.", by="ann")
        is_taken = await self.feed_sends(event)
        may = change.kind in FEEDS_OWN
        require(may or not is_taken, "a feed took back what it may not send", change)
        require(is_taken or not may, "a feed could not take back what it may send", change)
        self.desk.done["feed retracts" if is_taken else "feed refused"] += 1
        change.retracted |= is_taken

    # What the book then says

    async def check(self):
        await self.rig.play()
        model, whose = self.model, {"customer": self.customer}
        ledger, profile = [await self.desk.get(it, **whose) for it in ("collateral", "profile")]
        figures = shown_figures(profile | ledger)
        require(figures == model.figures(), "what was done is not what counts", figures, model)
        waiting = {it["event"] for it in ledger["waiting"]}
        require(waiting == {it.id for it in model.waiting()}, "other requests wait", waiting)
        contacts = {it["email"] for it in profile["contacts"]}
        require(contacts == model.contacts, "a contact was lost", contacts, model.contacts)

    async def check_authors(self):
        acts = (await self.desk.get("activity", customer=self.customer))["acts"]
        authors = {it["event"]: it["by"] for it in acts}
        for change in (it for it in self.model.changes if it.id):
            law = "a batch has no author" if change.kind == "batch" else "an author is wrong"
            require(authors.get(change.id) == change.by, law, change, authors.get(change.id))
        for act in acts:
            if "A typo." in act["details"]:
                require(act["by"] == "feed" and "ann" in act["details"], "an author is wrong", act)
            if "reason: restore" in act["details"]:
                require("suspension" not in act["action"], "a restore is called a suspension")
        uploads = sum(it["action"] == "upload" for it in acts)
        require(uploads >= self.model.uploads, "a customer's uploads are not listed", uploads)


class Desk:
    """Three tokens at one desk, whose topics can fail."""

    def __init__(self, rig, api, tokens, has_versions):
        self.rig, self.api, self.tokens, self.has_versions = rig, api, tokens, has_versions
        self.done = Counter()

    async def post(self, by, path, body, **params):
        headers = {"Authorization": f"Bearer {self.tokens[by]}"}
        if isinstance(body, dict):
            return await self.api.post(f"/api/{path}", json=body, params=params, headers=headers)
        headers["Content-Type"] = "application/x-ndjson" if body[0] == "{" else "text/csv"
        return await self.api.post(f"/api/{path}", content=body, params=params, headers=headers)

    async def get(self, path, **params):
        headers = {"Authorization": f"Bearer {self.tokens['ann']}"}
        answer = await self.api.get(f"/api/{path}", params=params, headers=headers)
        require(answer.is_success, "the desk failed", answer.text)
        return answer.json()

    @contextmanager
    def _sending(self, send):
        self.rig.bus.send = send
        try:
            yield
        finally:
            del self.rig.bus.send

    def failing(self, when):
        """Have a send fail `before` or `after` the topics have its messages."""
        whole = self.rig.bus.send

        async def send(messages):
            if when != "before":
                await whole(messages)
            if when != "answer":
                raise Unavailable("the broker is silent")

        return self._sending(send)

    def ticking(self):
        """Have time pass with each send, as it does on a real clock."""
        whole = self.rig.bus.send

        async def send(messages):
            await whole(messages)
            self.rig.now += 0.002

        return self._sending(send)


@asynccontextmanager
async def open_desk(rig, redis_url, folder):
    path, roles = folder / "tokens.toml", {"ann": "analyst", "bob": "analyst", "feed": "feed"}
    tokens = {name: mint(path, name, role, None) for name, role in roles.items()}
    rig.restart(rules=rules_from_texts((APPROVAL,)))
    await rig.play(clock("2024-08-30"))
    await rig.settle()
    async with open_client(rig, redis_url, Tokens(path)) as api:
        has_versions = "added_contacts" in (await api.get("/openapi.json")).text
        yield Desk(rig, api, tokens, has_versions)


async def broken_laws(desk, seeds, length=30):
    """Yield each seed that breaks a law, with how."""
    for seed in seeds:
        try:
            await Story(desk, seed).run(length)
        except Broken as error:
            yield seed, error.args
        await desk.rig.play()
