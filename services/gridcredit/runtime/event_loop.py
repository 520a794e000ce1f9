"""The event loop of a monitor. On small batches asyncio's own takes an eighth of the CPU."""

import asyncio
import sys
from collections.abc import Coroutine
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def run_on_fast_loop(main: Coroutine[Any, Any, _Result]) -> _Result:
    """Do as `asyncio.run`, on uvloop where there is one."""
    if sys.platform == "win32":
        return asyncio.run(main)
    import uvloop

    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        return runner.run(main)
