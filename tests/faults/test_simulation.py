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
