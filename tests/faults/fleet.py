"""Real monitor processes, and what can be done to them and to their servers."""

import asyncio
import os
import signal
import time

import httpx

from gridcredit.errors import Unavailable
from gridcredit.runtime.supervisor import Supervised, free_ports
from gridcredit.store.layout._records import progress_of
from gridcredit.store.queries._board import read_progress
from tests.faults.promises import Broken, require
from tests.support.commands import COMMAND

PATIENCE = 240


async def until(look, what):
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        try:
            if seen := await look():
                return seen
        except Unavailable:
            pass
        await asyncio.sleep(0.1)
    raise Broken(f"within {PATIENCE} s, {what}")


class Monitor:
    """It cannot outlive this process."""

    def __init__(self, folder, number, arguments):
        [self.port] = free_ports(1)
        command = [*COMMAND, "monitor", "--metrics-port", str(self.port), *arguments]
        self.process = Supervised(command, folder / f"monitor-{number}.log")
        self.pid = self.process.pid

    async def get(self, path):
        try:
            async with httpx.AsyncClient(trust_env=False, timeout=30) as client:
                return await client.get(f"http://127.0.0.1:{self.port}{path}")
        except httpx.TransportError:
            require(self.process.running, f"a monitor keeps running:\n{self.process.output()}")
            raise Unavailable("the monitor is starting") from None

    async def is_ready(self):
        return (await self.get("/readyz")).is_success

    async def owned(self):
        lines = (await self.get("/metrics")).text.splitlines()
        return {
            int(it.split('"')[1]) for it in lines if it.startswith("gridcredit_partition_owned")
        }


class Fleet:
    def __init__(self, folder, arguments, database, partitions):
        self.monitors = []
        self.takeovers = []
        """Seconds from each `kill -9` until others had written all the victim's partitions."""
        self._folder, self._arguments, self._started = folder, arguments, 0
        self._database, self._partitions = database, partitions

    def join(self):
        self._started += 1
        self.monitors.append(Monitor(self._folder, self._started, self._arguments))

    async def sharing(self):
        """Wait until every monitor has some partitions, and no two have the same."""

        async def look():
            owned = [await monitor.owned() for monitor in self.monitors]
            every = sorted(number for each in owned for number in each)
            return all(owned) and every == list(range(self._partitions)) and owned

        return await until(look, "the monitors share the partitions")

    async def leave(self):
        monitor = self.monitors.pop(0)
        await asyncio.to_thread(monitor.process.stop, 60)
        require("Traceback" not in monitor.process.output(), "SIGTERM ends a monitor cleanly")

    async def kill(self, chance):
        owned = await self.sharing()
        index = chance.randrange(len(self.monitors))
        victim = self.monitors.pop(index)
        self.takeovers.append(await self._replaced(victim.process.kill, owned[index]))
        self.join()

    async def freeze_and_thaw(self):
        owned, victim = await self.sharing(), self.monitors[0]
        try:
            await self._replaced(lambda: os.kill(victim.pid, signal.SIGSTOP), owned[0])
        finally:
            os.kill(victim.pid, signal.SIGCONT)
        await self.sharing()

    async def all_wait_for(self, server):
        async def look():
            answers = [await monitor.get("/readyz") for monitor in self.monitors]
            return all(each.status_code == 503 and server in each.text for each in answers)

        await until(look, f"every monitor is not ready, and names {server}")

    async def all_ready(self):
        for monitor in self.monitors:
            await until(monitor.is_ready, "every monitor resumes by itself")

    async def all_write(self):
        """Wait until every partition has a commit that was made after now."""
        began = time.time()

        async def look():
            written = await read_progress(self._database)
            return written and all(it and it.recorded / 1000 > began for it in written)

        await until(look, "every partition is written again")

    def close(self):
        for monitor in self.monitors:
            monitor.process.kill()

    async def _replaced(self, harm, partitions):
        metas = [self._database.keys(number).meta for number in partitions]
        owners = [await self._database.redis.hget(key, "owner") for key in metas]
        began = time.time()
        harm()

        async def look():
            for key, owner in zip(metas, owners, strict=True):
                meta = await self._database.redis.hgetall(key)
                if meta[b"owner"] == owner or progress_of(meta).recorded / 1000 < began + 0.5:
                    return False
            return True

        await until(look, "others take the partitions over")
        return time.time() - began
