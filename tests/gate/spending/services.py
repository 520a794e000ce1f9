"""The two ways in which a story reaches the product: in memory, and through a rig."""

import json
from datetime import timedelta

from gridcredit.admission._admission import Admission
from gridcredit.admission._classify import FOR_THE_GATE, Arrival, Verdict
from gridcredit.bus import addressed
from gridcredit.bus.memory import MemoryBus
from gridcredit.events import parse_event
from gridcredit.events.support import CollateralOrder
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.office._office import Office
from gridcredit.office._requests import Order
from gridcredit.office._table import action_named
from gridcredit.office.collateral import plan_order
from gridcredit.office.dossier import Dossier
from gridcredit.office.plan import Refused
from gridcredit.store.queries._decisions import read_decision
from gridcredit.watch._state import AlertAndCallState
from gridcredit.whatif.decide import decide, entries_of


def encoded(event):
    def text(value):
        return value.isoformat() if hasattr(value, "isoformat") else str(value)

    return json.dumps(event, default=text).encode()


class InMemory:
    """The admission, the ledger, the gate's rule and the office's planner, with no server."""

    def __init__(self):
        self.ledger, self.counted = Ledger(load_rules()), []
        self.admission = Admission(self.ledger)

    async def state(self, fields, now):
        event = parse_event(message := encoded(fields))
        assert self.admission.receive(event, message, Arrival(None, now)).verdict is Verdict.ACCEPT
        self.counted.append(event)

    async def submit(self, fields, now):
        batch = parse_event(message := encoded(fields))
        assert self.admission.receive(batch, message, Arrival(None, now)) is FOR_THE_GATE
        monitors_clock = now + timedelta(hours=len(self.counted) % 5 - 2)
        [decision] = decide(self.ledger, [batch], monitors_clock, appended={batch.batch: now})
        for event, entry in entries_of(batch, decision):
            self.admission.accept(event, entry, Arrival(None, now))
            self.counted.append(event)
        return vars(decision)

    async def give_back(self, amount, batch, now):
        copy = Ledger(self.ledger.market.rules)
        for event in self.counted:
            copy.add(event)
        dossier = Dossier("ACME", copy, now, AlertAndCallState(), {}, [])
        try:
            events = plan_order(
                dossier, CollateralOrder(action="return", amount=amount), "ann"
            ).events
        except Refused:
            events = []
        for event in events:
            await self.state(event.model_dump(mode="json"), now)
        return bool(events), batch and await self.submit(batch, now)


class Interrupted(MemoryBus):
    """An office's bus. Something else happens just before the request that has a given number."""

    def __init__(self, rig, number, meanwhile):
        super().__init__(rig.topics, rig.database.prefix)
        self.left, self.meanwhile = number, meanwhile

    async def step(self):
        self.left -= 1
        if self.left == -1:
            await self.meanwhile()

    async def bounds(self, places):
        await self.step()
        return await super().bounds(places)

    async def send(self, messages):
        await self.step()
        await super().send(messages)
        await self.step()


async def perform(rig, bus, action, request):
    """Tell whether an action was made, or refused."""

    async def connect():
        return bus

    office = Office(rig.database, connect, lambda: rig.now)
    try:
        await action_named(action).perform(office, request, preview=False)
    except Refused:
        return False
    return True


class OnRig:
    """A monitor and an office on Redis. A batch that goes with a return comes in its midst."""

    def __init__(self, rig):
        self.rig, self.races = rig, 0

    async def state(self, fields, now):
        self.rig.now = now.timestamp()
        message = encoded(fields)
        self.rig.topics.append(addressed(parse_event(message), message))
        await self.rig.play()

    async def submit(self, fields, now):
        await self.state(fields, now)
        return await self.decision_on(fields)

    async def give_back(self, amount, batch, now):
        async def meanwhile():
            if batch:
                await self.state(batch, now)

        self.rig.now, self.races = now.timestamp(), self.races + 1
        await self.rig.play()
        bus = Interrupted(self.rig, self.races % 4, meanwhile)
        order = Order(customer="ACME", action="return", amount=amount, by="ann", confirm=True)
        is_made = await perform(self.rig, bus, "order", order)
        if bus.left >= 0:
            await meanwhile()
        await self.rig.play()
        return is_made, batch and await self.decision_on(batch)

    async def decision_on(self, batch):
        return vars(await read_decision(self.rig.database, "ACME", batch["batch"]))
