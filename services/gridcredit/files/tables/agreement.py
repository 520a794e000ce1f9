"""Whether two cells say the same thing."""

import re

from gridcredit.locations import canonical_location

_TRAILING_ZEROS = re.compile(r"(?<=[0-9])\.0{1,2}$|(?<=[0-9]\.[0-9])0$")
"""Three decimals are left alone, since `1.000` may be a thousand."""


def same(one: str, other: str) -> bool:
    """Tell cells that differ only in letter case, zeros after the point, or a zone's spelling."""
    return one == other or _plain(one) == _plain(other)


def _plain(cell: str) -> str:
    return canonical_location(_TRAILING_ZEROS.sub("", cell))
