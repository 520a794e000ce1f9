"""`store.actions`, and the functions for dead letters that planned and sent in one step."""

from collections.abc import Collection, Sequence
from datetime import datetime

from gridcredit.bus import Bus
from gridcredit.events.outputs import DeadLetter
from gridcredit.office._dead_letters import dismissal_of, released_letters, resending_of
from gridcredit.office._sending import Signature, dismissals, send, send_again
from gridcredit.office._set_aside import entry_dismissals, release_of
from gridcredit.store.layout._records import SetAside


async def dismiss(
    bus: Bus, digests: Collection[str] | None, through: datetime, signed: Signature
) -> None:
    await send(bus, dismissals(digests, through, signed))


async def dismiss_entries(bus: Bus, entries: Sequence[SetAside], signed: Signature) -> None:
    await send(bus, entry_dismissals(entries, signed))


async def release_entries(bus: Bus, entries: Sequence[SetAside], signed: Signature) -> None:
    await (await release_of(bus, entries, signed)).send(bus)


async def dismiss_letters(bus: Bus, ids: Collection[str], signed: Signature) -> list[DeadLetter]:
    letters, events = await dismissal_of(bus, ids, signed)
    await send(bus, events)
    return letters


async def resend_letters(bus: Bus, ids: Collection[str], signed: Signature) -> int:
    plan = await resending_of(bus, ids, signed)
    await plan.send(bus)
    return len(plan.messages)


async def release_letters(bus: Bus, ids: Collection[str], signed: Signature) -> int:
    messages = await released_letters(bus, ids, signed)
    await send_again(bus, messages)
    return len(messages)
