"""An alert or a revision of a call, as every receiver needs it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import get_args

from pydantic import ValidationError

from gridcredit.errors import InputError
from gridcredit.events.outputs import Alert, AlertKind, CollateralCall

TOPICS = (Alert.topic, CollateralCall.topic)
CALL_KIND = "collateral_call"
KINDS: tuple[str, ...] = (*get_args(AlertKind), CALL_KIND)
SEVERITIES = ("info", "warning", "critical")


@dataclass(frozen=True)
class Notification:
    """`subject` and each of `lines` are one line of plain text."""

    id: str
    """The same on every attempt. It is safe in a header."""
    time: datetime
    customer: str
    kind: str
    severity: str
    ends: bool
    """Whether it says that its condition is over."""
    subject: str
    lines: tuple[str, ...]
    body: bytes
    """The message as it stands on its topic."""


@dataclass(frozen=True)
class Selection:
    """Which notices a receiver wants."""

    severity: str = SEVERITIES[0]
    kinds: tuple[str, ...] = KINDS
    since: datetime | None = None

    def wants(self, notice: Notification, *, told: bool) -> bool:
        """A receiver that was `told` of a condition hears of it until it ends, however mild."""
        grave = SEVERITIES.index(notice.severity) >= SEVERITIES.index(self.severity)
        recent = self.since is None or notice.time >= self.since
        chosen = notice.kind in self.kinds or self.kinds == KINDS  # "All" takes in later kinds.
        return chosen and recent and (grave or told)


def read_notice(topic: str, value: bytes | None) -> Notification:
    """Decode a message, or raise `InputError` with the cause."""
    body = value or b""
    try:
        if topic == Alert.topic:
            notice = _of_alert(Alert.model_validate_json(body), body)
        else:
            notice = _of_call(CollateralCall.model_validate_json(body), body)
    except ValidationError as error:
        first = error.errors()[0]
        cause = ": ".join([*map(str, first["loc"]), first["msg"]])
        raise InputError(f"cannot be decoded: {_one_line(cause)}") from None
    if not (notice.id.isascii() and notice.id.replace("-", "").isalnum()):
        raise InputError("cannot be decoded: id: may hold only letters, digits and '-'")
    return notice


def _of_alert(alert: Alert, body: bytes) -> Notification:
    what = f"{alert.kind.replace('_', ' ')} {alert.state}"
    return Notification(
        id=alert.id,
        time=alert.time,
        customer=alert.customer or "",
        kind=alert.kind,
        severity=alert.severity,
        ends=alert.state == "cleared",
        subject=_one_line(f"[{alert.severity}] {alert.customer or 'The market'}: {what}"),
        lines=(_one_line(alert.summary), f"Alert {alert.id}, made at {_when(alert.time)}."),
        body=body,
    )


def _of_call(call: CollateralCall, body: bytes) -> Notification:
    if call.status == "cured":
        lines = [f"{call.customer} has cured the call, and has nothing more to post."]
    else:
        lines = [
            f"{call.customer} must post {_dollars(call.amount)} by the end of {call.due} in New "
            f"York, of which {_dollars(call.secured_amount)} must be collateral."
        ]
    lines += _changes(call)
    figures = call.breakdown
    lines.append(
        f"Operating Requirement {_dollars(figures.operating_requirement)}, Bidding Requirement "
        f"{_dollars(figures.bidding_requirement)}, unsecured credit {_dollars(figures.unsecured)}, "
        f"collateral {_dollars(figures.collateral)}."
    )
    if figures.unpriced or figures.incomplete or figures.overdue:
        lines.append(
            f"These figures lack facts: {figures.unpriced} unpriced, "
            f"{figures.incomplete} incomplete, {figures.overdue} overdue."
        )
    if call.acknowledged_by:
        lines.append(f"Acknowledged by {call.acknowledged_by}.")
    lines.append(f"Call {call.id}, revision {call.revision}, made at {_when(call.time)}.")
    return Notification(
        id=f"{call.id}-r{call.revision}",
        time=call.time,
        customer=call.customer,
        kind=call.type,
        severity="critical",
        ends=call.status == "cured",
        subject=_one_line(f"[call] {call.customer}: collateral call {call.action}"),
        lines=tuple(map(_one_line, lines)),
        body=body,
    )


def _changes(call: CollateralCall) -> Iterator[str]:
    if call.disputed_amount and call.status != "cured":
        yield f"{_dollars(call.disputed_amount)} is disputed: {call.dispute_reason}"
    if call.original_due and call.status != "cured":
        yield f"It has been extended from {call.original_due}: {call.extension_reason}"
    if call.change == "redated":
        yield "The amount stands. A wrong clock had set the call's dates, and these are right."
    elif call.change:
        yield f"The amount stands. What has changed: {call.change.replace('_', ' ')}."
    elif call.previous_amount is not None and call.action in ("amended", "cured"):
        yield f"Until now the call was for {_dollars(call.previous_amount)}."
    if call.raised_in == call.revision:
        yield "It has risen, and needs a new acknowledgement."
    if call.cured_by:
        yield {
            "support": "It was cured by posted credit support.",
            "lower_requirement": "It was cured by a fall in the requirement that has lasted.",
            "analyst": f"It was cured by a fall in the requirement, which {call.confirmed_by} "
            "confirmed.",
        }[call.cured_by]
    elif call.follows:
        yield f"It keeps the due date of {call.follows}, as the shortfall came back soon after."


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _dollars(amount: str) -> str:
    return f"${Decimal(amount):,}"


def _when(time: datetime) -> str:
    return time.isoformat(timespec="seconds")
