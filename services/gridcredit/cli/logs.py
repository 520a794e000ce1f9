"""Logging for the commands that talk to servers."""

import logging


def start_logging(*, verbose: bool = False, level: int = logging.INFO) -> None:
    """Log to standard error. The libraries repeat each fault many times a second, and we name it
    ourselves, so they are heard only when `verbose`.
    """
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
    logging.getLogger("gridcredit").setLevel(level)
    for library in ("aiokafka", "faust", "mode"):
        logging.getLogger(library).setLevel(logging.INFO if verbose else logging.CRITICAL)
