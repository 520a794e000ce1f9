"""Tune Python's cycle collector for a process that holds millions of long-lived objects."""

import gc

_YOUNG_OBJECTS = 50_000


def collect_seldom() -> None:
    """The default of a pass every 700 new objects walks each open position again and again."""
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS, 10, 10)
