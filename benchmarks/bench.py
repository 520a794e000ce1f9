"""What all measures share: the servers, child processes, and the lines of results."""

import os
import resource
import secrets
import select
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median, quantiles

from gridcredit.settings import KafkaSettings, RedisSettings, Settings
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.queries._status import read_status

ROOT = Path(__file__).parents[1]
LONGEST_SECONDS = 600


@dataclass(frozen=True)
class Bench:
    """One run. `scale` shrinks every workload, for a quick look."""

    kafka: str
    redis: str
    rounds: int
    scale: float

    def size(self, full: int) -> int:
        return max(int(full * self.scale), 1)

    def fresh(self) -> Settings:
        """Return the settings of an installation that nothing has used."""
        prefix = f"bench{secrets.token_hex(4)}"
        return Settings(KafkaSettings(self.kafka), RedisSettings(self.redis), prefix)


@contextmanager
def child(
    *arguments: object, python: Path | str = sys.executable
) -> Iterator[subprocess.Popen[str]]:
    """Run `python -m` with pipes to it, and end it afterwards."""
    path = os.pathsep.join((str(ROOT), str(ROOT / "services")))
    with subprocess.Popen(
        [str(python), "-W", "ignore", "-m", *map(str, arguments)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": path},
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def hear(process: subprocess.Popen[str]) -> str:
    """Return a child's next line."""
    assert process.stdout
    if not select.select([process.stdout], [], [], LONGEST_SECONDS)[0]:
        raise TimeoutError(f"{process.args!r} said nothing for {LONGEST_SECONDS} s")
    if not (line := process.stdout.readline()):
        raise RuntimeError(f"{process.args!r} ended early")
    return str(line)


def tell(process: subprocess.Popen[str]) -> None:
    """Let a child go on."""
    assert process.stdin
    print(file=process.stdin, flush=True)


async def stored_requirements(settings: Settings) -> dict[str, int]:
    """Return each customer's requirement in Redis, and empty the prefix."""
    async with open_database(settings) as database:
        report = (await read_status(database)).report
        await database.clear()
    return {name: totals.requirement for name, totals in report.customers.items()}


def children_cpu() -> float:
    """Return the CPU seconds of all child processes that have ended."""
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def result(name: str, figure: str, target: str = "", met: bool | None = None) -> None:
    """Print one line of results."""
    verdict = "" if met is None else f"  target {target}: {'met' if met else 'MISSED'}"
    print(f"  {name:<46}{figure}{verdict}", flush=True)


def p99(run: Sequence[float]) -> float:
    """Return the 99th percentile."""
    return quantiles(run, n=100, method="inclusive")[98]


def tail(runs: Sequence[Sequence[float]], target: int | None) -> tuple[str, str, bool | None]:
    """Return the arguments of `result` for runs of milliseconds, whose p99 has a target."""
    middle = median(median(run) for run in runs)
    tails = sorted(map(p99, runs))
    figure = f"median {middle:.1f} ms, p99 {median(tails):.1f} ({tails[0]:.1f} to {tails[-1]:.1f})"
    return figure, f"under {target} ms", median(tails) < target if target else None
