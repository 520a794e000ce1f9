"""Run any number of seeds: `make simulate SEEDS=5000`, or `FIRST=17 SEEDS=1` to replay one."""

import asyncio
import logging
from collections import Counter
from contextlib import asynccontextmanager

import click

from gridcredit.runtime.embedded import embedded_redis
from gridcredit.settings import RedisSettings, Settings
from gridcredit.store.connecting._connection import open_database
from tests.faults.promises import Broken
from tests.faults.world import World


@asynccontextmanager
async def own_database():
    """The simulation lists and rewinds keys, so it has a server to itself."""
    logging.getLogger("gridcredit").setLevel(logging.ERROR)
    try:
        with embedded_redis() as url:
            async with open_database(Settings(redis=RedisSettings(url))) as database:
                yield database
    finally:
        logging.getLogger("gridcredit").setLevel(logging.NOTSET)


async def run_seeds(database, seeds, **more):
    """Return the broken promise of each seed that has one, and a count of the faults made."""
    broken, faults = {}, Counter()
    for seed in seeds:
        world = World(seed, database, **more)
        try:
            await world.run()
        except Broken as error:
            broken[seed] = str(error)
        except Exception as error:
            error.add_note(f"in seed {seed}")
            raise
        faults += world.faults
    return broken, faults


@click.command()
@click.option("--first", default=0)
@click.option("--seeds", default=1000)
def main(first, seeds):
    async def run():
        async with own_database() as database:
            return await run_seeds(database, range(first, first + seeds))

    broken, faults = asyncio.run(run())
    for seed, promise in broken.items():
        click.echo(f"seed {seed}: broken: {promise}")
    click.echo(f"{seeds} seeds, {faults.total()} faults, {len(broken)} seeds broke a promise.")
    raise SystemExit(bool(broken))


if __name__ == "__main__":
    main()
