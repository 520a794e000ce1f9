"""Mail a call's notice to the customer's contacts, and record who got it."""

import asyncio
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import uuid4

from pydantic import Field

from gridcredit.bus import Bus
from gridcredit.errors import GridcreditError, Unavailable
from gridcredit.events.calls import CallNoticeSent
from gridcredit.events.outputs import CollateralCall
from gridcredit.office._office import NothingMailed, Office
from gridcredit.office._requests import Authored, OfCall
from gridcredit.office.calls import NoSuchCall
from gridcredit.office.dossier import Dossier
from gridcredit.office.notice import CallNotice
from gridcredit.office.plan import Plan, Refused, new_event
from gridcredit.runtime.failures import ATTEMPT_SECONDS, Failure
from gridcredit.runtime.mail import Mail


class Mailing(OfCall, Authored):
    """It takes no address: a notice goes only to the customer's contacts."""

    revision: int | None = Field(None, description="The one that was read; by default, the latest.")


@dataclass(frozen=True)
class _Letter:
    id: str
    time: datetime
    subject: str
    lines: tuple[str, ...]


@dataclass(kw_only=True)
class _NoticePlan(Plan):
    """Its event is known only once the mail server has said whom it will deliver to."""

    notice: CallNotice
    mail: Mail
    by: str

    async def send(self, bus: Bus) -> None:
        """Raise `Unavailable` if no contact got it, and `Refused` if only some did."""
        notice, failure = self.notice, None
        assert self.dossier is not None
        id, subject = f"{notice.call}-{uuid4()}", f"{notice.title} ({notice.call})"
        letter = _Letter(id, self.dossier.now, subject, tuple(notice.paragraphs()))
        try:
            await asyncio.wait_for(self.mail.deliver(letter), 2 * ATTEMPT_SECONDS)
        except Failure as error:
            failure = str(error)
        except TimeoutError:
            raise Unavailable("the mail server is silent; the notice may have gone") from None
        if not (reached := ", ".join(self.mail.accepted)):
            raise NothingMailed(f"the mail server took no notice: {failure}")
        sent: dict[str, Any] = {"call": notice.call, "revision": notice.revision, "to": reached}
        self.events = [new_event(self.dossier, "call_notice_sent", self.by, **sent)]
        try:
            await super().send(bus)
        except GridcreditError as error:
            raise Refused(f"the notice went to {reached}, but is unrecorded: {error}") from None
        if failure:
            raise Refused(f"the notice went only to {reached}; as to the rest, {failure}")


async def plan_notice(office: Office, request: Mailing) -> Plan:
    named, by = await office.latest_call(request.call), request.signer
    if office.mailroom.mail_to is None:
        raise Refused("no mail server is set: it takes --smtp-host and --email-from")
    dossier = await office.dossier(named.customer)
    if (call := dossier.standing.call) is None or call.id != named.id:
        raise NoSuchCall(f"{named.id} is no longer the customer's latest call")
    if request.revision not in (None, call.revision):
        raise Refused(f"{call.id} is at revision {call.revision} now; read its notice again")
    notice = await office.mailroom.notice(office.database, call, dossier.book)
    if not notice.to:
        raise Refused(f"{call.customer} has no contact to send the notice to; add one first")
    summary = f"Notice of {call.id}, revision {call.revision}, to {', '.join(notice.to)}"
    mail, cautions = office.mailroom.mail_to(tuple(notice.to)), _cautions(dossier, call)
    return _NoticePlan(
        call.customer, summary, [], cautions, dossier=dossier, notice=notice, mail=mail, by=by
    )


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
