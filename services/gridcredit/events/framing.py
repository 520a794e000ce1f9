"""Schema Registry's framing: a zero byte and a schema's id in four bytes, before the JSON."""

_FRAME_BYTES = 5


def is_framed(message: bytes) -> bool:
    """Tell whether a message has a frame. No JSON starts with a zero byte."""
    return message[:1] == b"\0" and len(message) > _FRAME_BYTES


def unframed(message: bytes) -> bytes:
    """Return a message's JSON. The frame may hold any byte, so it is never stored or hashed."""
    return message[_FRAME_BYTES:] if is_framed(message) else message
