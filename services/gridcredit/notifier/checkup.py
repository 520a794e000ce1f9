"""Check that each receiver can be reached, sending it nothing unless a test is asked for."""

import asyncio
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
    settings = _ADDRESSES.get(name.rpartition("-")[2], "")
    if "certificate" in cause:
        settings = "GRIDCREDIT_RECEIVER_CA=CA_FILE"
    elif "login" in cause:
        settings = "GRIDCREDIT_SMTP_USER=USER GRIDCREDIT_SMTP_PASSWORD=PASSWORD"
    return [Finding(f"the receiver {name} takes no notices: {cause}", f"export {settings}", True)]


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
