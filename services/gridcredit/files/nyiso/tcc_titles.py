"""Which round a TCC auction's file is of, by the lines above its table."""

import logging
import re
from datetime import date
from itertools import takewhile
from typing import NamedTuple

from gridcredit.errors import InputError
from gridcredit.files.tables import dates
from gridcredit.files.tables.headers import Header

_SEASON = re.compile(r"\b(spring|autumn|fall) +([0-9]{4})\b", re.IGNORECASE)
_ROUND = re.compile(r"\bround +#?([0-9]{1,3})\b", re.IGNORECASE)
_VERSION = re.compile(r"\bversion *#? *([0-9]{1,3})\b", re.IGNORECASE)
_STATUS = re.compile(r"\bstatus\W+(.{1,60})", re.IGNORECASE)
_POSTED = re.compile(r"\bposted\W+(.{1,60})", re.IGNORECASE)
_BALANCE = re.compile(r"\bbalance\W+of\W+period\b", re.IGNORECASE)
_MONTHLY = re.compile(r"\breconfiguration\b", re.IGNORECASE)
_SETTLED = ("approved", "finalized")

_log = logging.getLogger(__name__)


class Titles(NamedTuple):
    """What holds for every row."""

    round: int | None
    """That of a Centralized TCC Auction. The auctions that sell single months have none."""
    auction_month: str | None
    """The month from which a Centralized TCC Auction sells, if its season tells."""
    balance_of_period: bool
    version: int
    approved: bool
    posted: date


def titles_above(header: Header) -> Titles:
    """Read the title lines. Without them the prices are of no known round, and are refused."""
    place = header.grid.place
    above = takewhile(lambda line: line[0] < header.number, header.grid.lines())
    text = "\n".join(" ".join(filter(None, cells)) for _, cells in above)

    def stated(pattern: re.Pattern[str], example: str) -> str:
        if found := pattern.search(text):
            return found[1].strip('" ')
        raise InputError(f"{place}: these TCC results lack a title line such as {example!r}")

    balance = bool(_BALANCE.search(text))
    by_month = balance or bool(_MONTHLY.search(text))
    number = None if by_month else int(stated(_ROUND, "Round 1 - One Year TCCs"))
    version = int(stated(_VERSION, "Version #1"))
    posted = stated(_POSTED, "Posted: August 27, 2026")
    try:
        day = dates.to_written(posted, False).date()
    except ValueError as error:
        raise InputError(f"{place}: the day of posting, {posted!r}, {error}") from None
    status = stated(_STATUS, "Current Status - Approved")
    if not (approved := status.lower() in _SETTLED):
        _log.warning("%s: the status is %r, so these results may yet change", place, status)
    season = None if by_month else _SEASON.search(text)
    month = f"{season[2]}-{'05' if season[1].lower() == 'spring' else '11'}" if season else None
    return Titles(number, month, balance, version, approved, day)
