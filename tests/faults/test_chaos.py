"""The short form of `make chaos`: every kind of fault, fewer events and fewer kills."""

from tests.faults.chaos import Chaos
from tests.support.unavailable import skip_if_unavailable


async def test_short_chaos(tmp_path):
    with skip_if_unavailable():
        measured = await Chaos(seed=1, events=20_000, kills=2, session=3).run(tmp_path)
    assert (
        min(measured[name] for name in ("calls", "dead letters", "resent", "retractions", "held"))
        > 0
    )
