"""Who does something on the desk, and why."""

from datetime import datetime

from fastapi import HTTPException
from pydantic import Field

from gridcredit.desk.access import User
from gridcredit.events.base import FailsFast
from gridcredit.events.names import Name, Sentence
from gridcredit.store.actions import Signature


class Signed(FailsFast):
    """Who acts, and why."""

    by: Name | None = Field(None, description="Needed without tokens. A token's name overrides it.")
    reason: Sentence | None = None

    def signature(self, user: User, now: datetime) -> Signature:
        if (by := user.name or self.by) is None:
            raise HTTPException(422, "by: is missing; say who you are")
        return Signature(by, now, self.reason)
