"""Logging for the commands that talk to servers."""

import logging

_FORMAT = "%(asctime)s %(levelname)s {}%(message)s"


def start_logging(*, verbose: bool = False, level: int = logging.INFO) -> None:
    """Log to standard error. The libraries repeat each fault many times a second, and we name it
    ourselves, so they are heard only when `verbose`.
    """
    logging.basicConfig(format=_FORMAT.format(""), level=logging.WARNING)
    logging.getLogger("gridcredit").setLevel(level)
    for library in ("aiokafka", "faust", "mode"):
        logging.getLogger(library).setLevel(logging.INFO if verbose else logging.CRITICAL)


def speak_as(name: str) -> None:
    """Start each further line of this process's log with a name."""
    for handler in logging.getLogger().handlers:
        handler.setFormatter(logging.Formatter(_FORMAT.format(f"{name}: ")))
