"""The seeded simulation, and proof that it can fail."""

import pytest

from tests.faults import planted
from tests.faults.simulate import own_database, run_seeds
from tests.faults.world import World

GATES = "claim claimed read poll polled bounds bounded commit committed send sent"


@pytest.fixture
async def database():
    async with own_database() as opened:
        yield opened


async def test_the_promises_hold_under_faults_at_every_step(database):
    broken, faults = await run_seeds(database, range(300))
    assert broken == {}, "replay one with `make simulate FIRST=<seed> SEEDS=1`"
    kinds = ("crash", "fault", "freeze")
    assert faults.keys() >= {f"{kind} at {gate}" for kind in kinds for gate in GATES.split()}
    assert min(faults[kind] for kind in ("redis goes back", "retraction", "held")) > 50
    assert faults["stale read"] > 50
    assert min(faults[f"batch: {why}"] for why in ("fits", "lowers", "short", "catching_up")) > 20
    assert faults["void decision"] > 10


async def test_a_seed_replays_exactly(database):
    runs = []
    for _ in range(2):
        world = World(6, database)
        await world.run()
        runs.append((world.trace, world.sent("collateral-calls"), world.sent("alerts")))
    assert runs[0] == runs[1]
    assert all(runs[0])


@pytest.mark.parametrize(
    "bug", [planted.WithoutFence, planted.OffsetsApartFromState, planted.PublishingBeforeTheCommit]
)
async def test_a_planted_bug_is_caught(database, bug):
    broken, _ = await run_seeds(database, range(20), actor=bug)
    assert broken


@pytest.mark.parametrize(
    ("bug", "promise"),
    [
        (planted.JudgingWithoutTheTopic, "no decision changes"),
        (planted.ReservingNothing, "no accepted batch overdraws"),
    ],
)
async def test_a_planted_bug_in_the_gate_is_caught(database, bug, promise):
    for seed in range(0, 120, 3):
        broken, _ = await run_seeds(database, [seed], actor=bug)
        if promise in broken.get(seed, ""):
            return
    pytest.fail(f"no seed shows that this is broken: {promise}")
