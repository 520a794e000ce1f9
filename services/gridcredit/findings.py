"""What a check of the servers finds, for `gridcredit doctor` and for a process that starts."""

import logging
from collections.abc import Iterable
from typing import NamedTuple

log = logging.getLogger(__name__)

_warned: set["Finding"] = set()


class Finding(NamedTuple):
    """Something amiss. A fault stops gridcredit, or could lose or miscount events."""

    problem: str
    mend: str
    """A shell command. One for a server's own tools needs an administrator's login too."""
    is_fault: bool = False

    def __str__(self) -> str:
        return f"{self.problem}; to mend it: {self.mend}"


def warn_of(findings: Iterable[Finding]) -> None:
    """Log each finding that this process has not logged yet."""
    for finding in findings:
        if finding not in _warned:
            _warned.add(finding)
            log.warning("%s", finding)
