"""Mail a call's notice to the customer's contacts, and record who got it."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import uuid4

from gridcredit.errors import GridcreditError, Unavailable
from gridcredit.events.calls import CallNoticeSent
from gridcredit.events.outputs import CollateralCall
from gridcredit.ledger.book import Book
from gridcredit.office.calls import NoSuchCall
from gridcredit.office.clerk import Clerk
from gridcredit.office.dossier import Dossier
from gridcredit.office.notice import CallNotice, notice_of
from gridcredit.office.plan import Plan, Refused, new_event
from gridcredit.runtime.failures import ATTEMPT_SECONDS, Failure
from gridcredit.runtime.mail import Mail
from gridcredit.store import actions
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._streams import read_last_covered


@dataclass(frozen=True)
class Mailroom:
    """What the operator has set for notices."""

    mail_to: Callable[[tuple[str, ...]], Mail] | None = None
    how_to_pay: str | None = None

    async def notice(self, database: Database, call: CollateralCall, book: Book) -> CallNotice:
        covered = await read_last_covered(database, call.customer, call.issued)
        return notice_of(call, book, covered, self.how_to_pay)


@dataclass(frozen=True)
class _Letter:
    id: str
    time: datetime
    subject: str
    lines: tuple[str, ...]


@dataclass(frozen=True)
class Sending:
    """An analyst's wish to send one call's notice."""

    call: CollateralCall
    by: str
    revision: int | None = None
    """The one that the analyst has read."""

    async def preview(self, clerk: Clerk, mailroom: Mailroom) -> Plan:
        return (await self._prepare(clerk, mailroom))[2]

    async def send(self, clerk: Clerk, mailroom: Mailroom, *, confirmed: bool) -> Plan:
        """Raise `Unavailable` if no contact got it, and `Refused` if only some did."""
        async with clerk.turn():
            dossier, notice, plan = await self._prepare(clerk, mailroom)
            plan.check_confirmed(confirmed)
            assert mailroom.mail_to is not None
            mail, failure = mailroom.mail_to(tuple(notice.to)), None
            subject = f"{notice.title} ({notice.call})"
            letter = _Letter(
                f"{notice.call}-{uuid4()}", dossier.now, subject, (*notice.paragraphs(),)
            )
            try:
                await asyncio.wait_for(mail.deliver(letter), 2 * ATTEMPT_SECONDS)
            except Failure as error:
                failure = str(error)
            except TimeoutError:
                raise Unavailable("the mail server is silent; the notice may have gone") from None
            if not (reached := ", ".join(mail.accepted)):
                raise Unavailable(f"the mail server took no notice: {failure}")
            sent: dict[str, Any] = {"call": notice.call, "revision": notice.revision, "to": reached}
            plan.events = [new_event(dossier, "call_notice_sent", self.by, **sent)]
            try:
                await actions.send(clerk.bus, plan.events)
            except GridcreditError as error:
                raise Refused(f"the notice went to {reached}, but is unrecorded: {error}") from None
        if failure:
            raise Refused(f"the notice went only to {reached}; as to the rest, {failure}")
        return plan

    async def _prepare(self, clerk: Clerk, mailroom: Mailroom) -> tuple[Dossier, CallNotice, Plan]:
        if mailroom.mail_to is None:
            raise Refused("no mail server is set: it takes --smtp-host and --email-from")
        dossier = await clerk.dossier(self.call.customer)
        if (call := dossier.standing.call) is None or call.id != self.call.id:
            raise NoSuchCall(f"{self.call.id} is no longer the customer's latest call")
        if self.revision not in (None, call.revision):
            raise Refused(f"{call.id} is at revision {call.revision} now; read its notice again")
        notice = await mailroom.notice(clerk.database, call, dossier.book)
        if not notice.to:
            raise Refused(f"{call.customer} has no contact to send the notice to; add one first")
        summary = f"Notice of {call.id}, revision {call.revision}, to {', '.join(notice.to)}"
        return dossier, notice, Plan(call.customer, summary, [], _cautions(dossier, call))


def _cautions(dossier: Dossier, call: CollateralCall) -> list[str]:
    sent = dossier.book.inputs.own.all(CallNoticeSent, call.id).values()
    cautions = [
        f"{each.by} has sent this revision to {each.to} already."
        for each in sent
        if each.revision == call.revision
    ]
    if call.status != "cured" and not dossier.book.totals().shortfall:
        cautions.append(f"{call.customer} is no longer short.")
    if not dossier.is_monitored:
        cautions.append("No monitor is running, so the call may be out of date.")
    return cautions
