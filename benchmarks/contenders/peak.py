"""A command of ours, which prints its peak resident bytes as it ends.

Its first argument is the seconds between a monitor's ticks, so that days can pass quickly.
"""

import re
import resource
import sys
from pathlib import Path

from gridcredit.cli import main
from gridcredit.monitor import worker


def _peak() -> int:
    """On Linux `ru_maxrss` is at least that of the parent."""
    status = Path("/proc/self/status")
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(found[1]) << 10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    worker.TICK_SECONDS = float(sys.argv[1])
    try:
        main(sys.argv[2:])
    finally:
        print("peak", _peak(), flush=True)
