"""Which references name the same payment or instrument."""

import re
from unicodedata import normalize

_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")


def reference_key(reference: str) -> str:
    """Return a reference without its letter case, spaces, punctuation and leading zeros."""
    plain = "".join(filter(str.isalnum, normalize("NFKC", reference).casefold()))
    return _LEADING_ZEROS.sub("", plain) or reference
