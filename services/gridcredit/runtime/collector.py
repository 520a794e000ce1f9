"""Run Python's cycle collector by hand, in a process that holds millions of long-lived objects.

Left to itself it walks every open position again and again, and a full pass over a large book
holds up all threads for seconds.
"""

import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager

_YOUNG_SECONDS = 1.0
_FULL_SECONDS = 3600.0


class Collector:
    """Takes over from the automatic collector. Call `tidy` often."""

    def __init__(self) -> None:
        gc.disable()
        self._young = self._full = time.monotonic()

    def tidy(self, *, everything: bool = False) -> None:
        """Collect among new objects each second, and among all of them each hour or if asked."""
        now = time.monotonic()
        if everything or now - self._full > _FULL_SECONDS:
            gc.collect()
            self._young = self._full = now
        elif now - self._young > _YOUNG_SECONDS:
            gc.collect(0)
            self._young = now


@contextmanager
def making_long_lived() -> Iterator[None]:
    """Spare `Collector.tidy` a walk through the many objects that are made meanwhile."""
    if gc.isenabled():
        yield
        return
    gc.collect(0)
    try:
        yield
    finally:
        gc.freeze()  # The two move every object to the oldest generation, without visiting any.
        gc.unfreeze()


@contextmanager
def collector_paused() -> Iterator[None]:
    """Hold off the automatic collector while objects that will all be kept are made."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
