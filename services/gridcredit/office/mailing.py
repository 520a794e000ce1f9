"""How notices are mailed."""

from collections.abc import Callable
from dataclasses import dataclass

from gridcredit.events.outputs import CollateralCall
from gridcredit.ledger.book import Book
from gridcredit.office.notice import CallNotice, notice_of
from gridcredit.runtime.mail import Mail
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
