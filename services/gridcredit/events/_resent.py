"""The mark on a table's row that came again and undid a later file. It changes no figure."""

_FIELD = b'"gridcredit_resent":true'


def marked_as_resent(message: bytes) -> bytes:
    """Return a row's message with the mark."""
    return b"%s,%s}" % (message.removesuffix(b"}"), _FIELD)


def is_resent(message: bytes) -> bool:
    """Tell whether a message has the mark."""
    return _FIELD in message
