"""`make chaos`: real processes, a real broker and a real Redis, all harmed while events flow."""

import asyncio
import base64
import logging
import random
import statistics
import tempfile
from contextlib import AsyncExitStack, closing
from functools import partial
from pathlib import Path

import click

from gridcredit.bus.kafka import open_kafka
from gridcredit.monitor.options import MonitorOptions
from gridcredit.recovery.verify import verify
from gridcredit.runtime.embedded import RedisServer
from gridcredit.settings import KafkaSettings, RedisSettings, Settings
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.queries._aside import read_set_aside
from gridcredit.store.queries._status import read_status
from tests.faults import promises
from tests.faults.feed import Feed, market_messages
from tests.faults.fleet import Fleet, until
from tests.faults.mistakes import Mistakes
from tests.faults.promises import Broken, require
from tests.support.kafka import KafkaBroker
from tests.support.redis_groups import Cluster, Sentinels, cut_off_replicas
from tests.support.topics import read_topic

_LONGEST_SECONDS = 3600
_KINDS = {
    "single": RedisServer,
    "sentinel": partial(Sentinels, patience=3000),
    "cluster": partial(Cluster, patience=3000, replicas=True),
}


def _is_a_late_mistake(letter):
    return letter["reason"] == "late" and '"wrong-' in letter["preview"]


class Chaos:
    def __init__(self, seed, events, kills, session, say=print, redis="single"):
        self.chance = random.Random(seed)
        self.mistakes = Mistakes(market_messages(seed, events), self.chance, events // 1000 + 20)
        self.messages = self.mistakes.messages
        self.kills, self.session, self.say = kills, session, say
        self.kind = redis

    async def run(self, folder):
        """Return what was measured, or raise `Broken`."""
        async with asyncio.timeout(_LONGEST_SECONDS), AsyncExitStack() as stack:
            self.broker = stack.enter_context(KafkaBroker())
            self.redis = stack.enter_context(_KINDS[self.kind](aof=True))
            servers, url = self.broker.bootstrap, self.redis.url
            settings = Settings(KafkaSettings(servers), RedisSettings(url))
            self.database = await stack.enter_async_context(open_database(settings))
            self.bus = await stack.enter_async_context(open_kafka(settings))
            arguments = ["--kafka", servers, "--redis", url, "--no-clock", "--grace-seconds", "1"]
            arguments += ["--session-seconds", str(self.session)]
            arguments += ["--cure-seconds", "2", "--posting-seconds", "2"]
            arguments += ["--amend-seconds", "2", "--amend-dollars", "0"]
            self.fleet = Fleet(folder, arguments, self.database, self.bus.partitions)
            stack.enter_context(closing(self.fleet))
            self.feed = Feed(self.bus, servers, self.messages, random.Random(self.chance.random()))
            feeding = asyncio.create_task(self.feed.run())
            stack.callback(feeding.cancel)
            await self._harm()
            await feeding
            return await self._check()

    async def _harm(self):
        faults = [self.kill_a_monitor] * self.kills + [self.abort_a_transaction] * 2
        faults += [self.freeze_a_monitor, self.join_and_leave, self.restart_the_broker]
        if self.kind == "single":
            faults += [self.kill_redis_and_cut_its_log]
        else:
            faults += [self.kill_a_primary, self.kill_a_primary_whose_replica_is_behind]
        faults += [self.run_redis_out_of_memory]
        self.chance.shuffle(faults)
        self.fleet.join()
        self.fleet.join()
        for n, fault in enumerate(faults, 1):
            await self.fleet.sharing()
            self.say(f"{n}/{len(faults)}: {fault.__name__.replace('_', ' ')}")
            self.feed.allowed = n / (len(faults) + 1)
            await asyncio.sleep(0.3 + self.chance.random())  # So that it falls among the batches.
            await fault()
        self.feed.allowed = 1

    async def kill_a_monitor(self):
        await self.fleet.kill(self.chance)

    async def freeze_a_monitor(self):
        await self.fleet.freeze_and_thaw()

    async def abort_a_transaction(self):
        await self.feed.abort_a_transaction()

    async def join_and_leave(self):
        self.fleet.join()
        await self.fleet.sharing()
        await self.fleet.leave()

    async def restart_the_broker(self):
        self.broker.kill()
        await self.fleet.all_wait_for("Kafka")
        await asyncio.to_thread(self.broker.start)
        await self.fleet.all_ready()

    async def kill_redis_and_cut_its_log(self):
        self.redis.kill()
        await self.fleet.all_wait_for("Redis")
        log = max(self.redis.directory.rglob("*.incr.aof"), key=lambda path: path.stat().st_mtime)
        size = log.stat().st_size
        with log.open("rb+") as file:
            file.truncate(size - min(size // 2, 2_000_000))
        await self._going_back_in_time(self.redis.start)

    async def kill_a_primary(self):
        key = self.database.keys(self.chance.randrange(self.bus.partitions)).meta
        dead = await asyncio.to_thread(self.redis.fail_over, key)
        await self.fleet.all_write()
        await asyncio.to_thread(self.redis.bring_back, dead)

    async def kill_a_primary_whose_replica_is_behind(self):
        key = self.database.keys(self.chance.randrange(self.bus.partitions)).meta
        dead = await asyncio.to_thread(self.redis.primary, key)
        await asyncio.to_thread(cut_off_replicas, dead)
        await self.fleet.all_write()
        await self._going_back_in_time(lambda: self.redis.fail_over(key))
        await self.fleet.all_write()
        await asyncio.to_thread(self.redis.bring_back, dead)

    async def _going_back_in_time(self, harm):
        def losses():
            return sum(each.process.output().count("lost writes") for each in self.fleet.monitors)

        async def noticed():
            return losses() > before

        before = losses()
        await asyncio.to_thread(harm)

        await until(noticed, "a monitor notices that Redis went back in time")
        await self.fleet.all_ready()

    async def run_redis_out_of_memory(self):
        await self.database.redis.config_set("maxmemory", "1")
        await self.fleet.all_wait_for("memory")
        await self.database.redis.config_set("maxmemory", "0")
        await self.fleet.all_ready()

    async def _check(self):
        expected = promises.from_scratch(self.mistakes.counted())
        published, failure = {}, None

        async def holds():
            nonlocal failure
            try:
                report = (await read_status(self.database)).report
                promises.check_figures(report, expected)
                require(report.held == self.mistakes.held, f"what is absurd is held: {report.held}")
                doubted = {it.owner for it in await read_set_aside(self.database)}
                for topic in ("requirements", "collateral-calls", "dead-letters"):
                    published[topic] = await read_topic(self.bus, topic)
                promises.check_requirements(published["requirements"], expected)
                promises.check_calls(published["collateral-calls"], expected, doubted=doubted)
                published["dead-letters"] = [
                    it for it in published["dead-letters"] if not _is_a_late_mistake(it)
                ]
                letters = {base64.b64decode(it["value_base64"]) for it in published["dead-letters"]}
                require(letters == self.feed.bad, "the dead letters are the bad messages")
            except Broken as error:
                failure = error
                return await asyncio.sleep(1)
            return True

        try:
            await until(holds, "the promises hold")
        except Broken:
            raise failure from None
        report, verdict = (await read_status(self.database)).report, await verify(self.database)
        letters = {letter["id"] for letter in published["dead-letters"]}
        require(report.rejected == len(letters), "each bad message counts once")
        require(not (verdict.drift or verdict.faults), f"the state verifies: {verdict}")
        return {
            "events": len(self.messages),
            "resent": self.feed.resent,
            "customers": len(expected.customers),
            "calls": len({call["id"] for call in published["collateral-calls"]}),
            "dead letters": len(letters),
            "retractions": self.mistakes.retracted,
            "held": report.held,
            "aborted transactions": self.feed.aborted,
            "kills": len(self.fleet.takeovers),
            "median takeover, s": round(statistics.median(self.fleet.takeovers), 1),
            "longest takeover, s": round(max(self.fleet.takeovers), 1),
        }


@click.command(context_settings={"show_default": True})
@click.option("--seed", default=1)
@click.option("--events", default=240_000)
@click.option("--kills", type=click.IntRange(1), default=20)
@click.option("--session-seconds", default=MonitorOptions.session_seconds)
@click.option(
    "--redis",
    "kinds",
    type=click.Choice(list(_KINDS)),
    multiple=True,
    default=list(_KINDS),
    help="How Redis is run. There is one run for each.",
)
def main(seed, events, kills, session_seconds, kinds):
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    for kind in kinds:
        folder = Path(tempfile.mkdtemp(prefix="gridcredit-chaos-"))
        click.echo(f"Redis: {kind}. The monitors log to {folder}.")
        chaos = Chaos(seed, events, kills, session_seconds, click.echo, kind)
        measured = asyncio.run(chaos.run(folder))
        click.echo("Every promise holds.")
        for name, value in measured.items():
            click.echo(f"{name:>22}  {value:,}")


if __name__ == "__main__":
    main()
