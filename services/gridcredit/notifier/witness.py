"""Find the messages that can show whether a failure is a receiver's, or one message's own."""

from collections.abc import Callable
from contextlib import suppress

from gridcredit.errors import InputError
from gridcredit.notifier.feed import Feed
from gridcredit.notifier.logbook import Logbook
from gridcredit.notifier.notice import CALL_KIND, Notification, read_notice
from gridcredit.notifier.record import Record

_ENOUGH = 20


async def witnesses(
    failing: Notification,
    feed: Feed,
    logbook: Logbook,
    record: Record,
    wants: Callable[[Notification], bool],
) -> list[Notification]:
    """Return waiting messages to try in turn, each customer's next ones first."""
    begun = {_queue_of(failing)}
    heads: list[Notification] = []
    rest: list[Notification] = []
    for place in feed.places:
        offset, count = max(logbook.offset(place) or 0, feed.bounds[place].first), 0
        while offset < feed.bounds[place].end and count < _ENOUGH:
            messages, offset = await feed.take(place, offset)
            for message in messages:
                with suppress(InputError):
                    notice = read_notice(place[0], message.value)
                    is_other = notice.body != failing.body
                    if is_other and wants(notice) and not (await record.recall(notice))[0]:
                        (rest if _queue_of(notice) in begun else heads).append(notice)
                        begun.add(_queue_of(notice))
                        count += 1
    return heads + rest


def _queue_of(notice: Notification) -> tuple[str, bool]:
    return notice.customer, notice.kind == CALL_KIND
