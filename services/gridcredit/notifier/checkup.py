"""Check that each receiver can be reached, sending it nothing unless a test is asked for."""

import asyncio
import re
import uuid
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Protocol, runtime_checkable

from gridcredit.findings import Finding, warn_of
from gridcredit.notifier.notice import Notification
from gridcredit.notifier.options import Route
from gridcredit.notifier.receiver import ATTEMPT_SECONDS, Failure, Receiver
from gridcredit.store.layout._records import compact_json

_TEST = "This is a test from `gridcredit doctor`. Nothing needs doing."
_ADDRESSES = {
    "webhook": "GRIDCREDIT_WEBHOOK_URL=URL GRIDCREDIT_WEBHOOK_SECRET=SECRET",
    "slack": "GRIDCREDIT_SLACK_URL=URL",
    "email": "GRIDCREDIT_SMTP_HOST=HOST GRIDCREDIT_SMTP_PORT=PORT GRIDCREDIT_EMAIL_TO=ADDRESSES",
}
_OAUTH = (
    "GRIDCREDIT_SMTP_TOKEN_URL=URL GRIDCREDIT_SMTP_CLIENT=ID GRIDCREDIT_SMTP_CLIENT_SECRET=SECRET"
)
_CURES = {
    "(?i)certificate": "export GRIDCREDIT_RECEIVER_CA=CA_FILE",
    r"OAuth login \(status 5\.7\.139": (
        "pwsh -c 'Set-CASMailbox MAILBOX -SmtpClientAuthenticationDisabled $false'"
    ),
    "OAuth login": f"export {_OAUTH} GRIDCREDIT_SMTP_TOKEN_SCOPE=SCOPE",
    r"status 5\.7\.(30|139)\)": (  # Exchange Online takes no password.
        f"unset GRIDCREDIT_SMTP_PASSWORD; export {_OAUTH} "
        "GRIDCREDIT_SMTP_TOKEN_SCOPE=https://outlook.office365.com/.default"
    ),
    "to EHLO": "export GRIDCREDIT_SMTP_HELO=HOST.YOUR_DOMAIN",
    "login": "export GRIDCREDIT_SMTP_USER=USER GRIDCREDIT_SMTP_PASSWORD=PASSWORD",
}
"""For each pattern in a failure's text, the command that mends it. The first that matches wins."""


@runtime_checkable
class _Reachable(Protocol):
    async def reach(self) -> None:
        """Go as far towards a delivery as can be done without one, or raise `Failure`."""


async def check_receiver(
    name: str, receiver: Receiver, *, send: bool = False, seconds: float = ATTEMPT_SECONDS
) -> list[Finding]:
    """Return why a route's receiver would take no notice. With `send`, it is sent a test."""
    try:
        async with asyncio.timeout(seconds):
            if send:
                await receiver.deliver(_test_notice())
            elif isinstance(receiver, _Reachable):
                await receiver.reach()
    except TimeoutError:
        cause = f"it did not answer in {seconds:g} s"
    except Failure as failure:
        cause = str(failure)
    else:
        return []
    mend = f"export {_ADDRESSES.get(name.rpartition('-')[2], '')}"
    mend = next((cure for sign, cure in _CURES.items() if re.search(sign, cause)), mend)
    return [Finding(f"the receiver {name} takes no notices: {cause}", mend, is_fault=True)]


async def warn_of_receivers(routes: Mapping[str, Route]) -> None:
    """Log what `gridcredit doctor` would find of the receivers."""
    for name, route in routes.items():
        warn_of(await check_receiver(name, route.receiver))


def _test_notice() -> Notification:
    id, now = f"TEST-{uuid.uuid4().hex}", datetime.now(UTC)
    body = compact_json({"type": "test", "id": id, "time": now.isoformat(), "summary": _TEST})
    return Notification(
        id, now, "", "test", "info", False, "gridcredit: a test", (_TEST,), body.encode()
    )
