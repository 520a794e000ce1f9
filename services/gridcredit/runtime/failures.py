"""The ways in which a delivery fails. No failure's text holds a secret."""

import ssl
from pathlib import Path

from gridcredit.errors import InputError

ATTEMPT_SECONDS = 15


class Failure(Exception):
    """The receiver is down, busy or set up wrongly: no other message would fare better."""

    def __init__(self, cause: str, retry_after: float = 0, *, in_part: bool = False) -> None:
        super().__init__(cause)
        self.retry_after = retry_after
        self.in_part = in_part
        """Whether some recipients have the message, which shows that the receiver works."""


class Fault(Failure):
    """The receiver took the message and failed on it. Either could be to blame."""


class Rejection(Fault):
    """The receiver turned the message down in words that a wrong secret or a policy earns too."""


class Refusal(Failure):
    """The receiver will never take this message."""


def trusting(ca_file: Path | None) -> ssl.SSLContext:
    """Return TLS settings that check certificates against a file, or the system's CAs."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"cannot use {ca_file} as CA certificates: {error}") from None


def unreachable(error: BaseException) -> Failure:
    """Name a failure of the connection without quoting the library, which may quote a URL."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return Failure(f"its certificate is not trusted: {cause.verify_message}")
        cause = cause.__cause__ or cause.__context__
    return Failure(f"it cannot be reached ({type(error).__name__})")
