"""Read every customer's figures, with any reason to doubt them."""

import json
from dataclasses import dataclass

from gridcredit.ledger.totals import Report, Totals
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import Progress, progress_of
from gridcredit.watch._health import PartitionHealth, combined

NO_STATE = "no monitor has stored any figures under this prefix"
STALE_AFTER_SECONDS = 15


@dataclass(frozen=True)
class Status:
    """The report, and each partition's progress: `None` where no monitor has written one."""

    report: Report
    partitions: list[Progress | None]

    def faults(self) -> list[str]:
        """Return the reasons why the report is not one whole and consistent set of figures."""
        if not self.partitions:
            return [NO_STATE]
        faults = []
        if missing := [n for n, progress in enumerate(self.partitions) if progress is None]:
            faults.append(f"no figures are stored for {_partitions(missing)}")
        by_rules: dict[str, list[int]] = {}
        for number, progress in self._written():
            by_rules.setdefault(progress.rules, []).append(number)
        if len(by_rules) > 1:
            listed = "; ".join(f"{rules} in {_partitions(its)}" for rules, its in by_rules.items())
            faults.append(f"the monitors use different rule sets: {listed}")
        for _, progress in self._written():
            faults += (
                f"the figures of {name!r} may lack positions of {min(days)}, whose events neither "
                "Redis nor the topics hold any more; send that day's settlement again"
                for name, days in sorted(progress.lost_days.items())
            )
        return faults

    def delays(self, now: float) -> list[str]:
        """Return the reasons why the report may be out of date at `now`, in seconds since 1970."""
        delays = []
        ages = {number: now - progress.recorded / 1000 for number, progress in self._written()}
        if stale := [number for number, age in ages.items() if age > STALE_AFTER_SECONDS]:
            oldest = max(ages.values())
            delays.append(f"no monitor has written {_partitions(stale)} for up to {oldest:.0f} s")
        if ahead := [number for number, age in ages.items() if -age > STALE_AFTER_SECONDS]:
            delays.append(
                f"the state of {_partitions(ahead)} is up to {-min(ages.values()):,.0f} s ahead of "
                "this machine's clock; one of the two clocks is or was wrong"
            )
        if starting := [number for number, progress in self._written() if progress.lag is None]:
            delays.append(f"a monitor is still catching up on {_partitions(starting)}")
        if moving := [number for number, progress in self._written() if progress.backfill]:
            delays.append(f"the upgrade from format 1 is still reading {_partitions(moving)} again")
        if old := [number for number, progress in self._written() if progress.reread]:
            delays.append(f"a monitor is reading old days of {_partitions(old)} from the topics")
        if lag := sum(progress.lag or 0 for _, progress in self._written()):
            delays.append(f"{lag} messages wait to be read")
        signals = self.signals()
        return [*delays, *filter(None, [signals.blockage(now), signals.date_ahead])]

    def lacking_losers(self) -> list[int]:
        """Return the partitions in which a retraction may not bring back a superseded fact."""
        return [n for n, progress in self._written() if progress.lacks_losers or progress.backfill]

    def signals(self) -> PartitionHealth:
        """Return what all the partitions say of set-aside messages and of the feeds."""
        return combined(progress.signals for _, progress in self._written())

    def uncounted(self) -> list[str]:
        """Return a warning for each sort of message that is set aside and not yet dealt with."""
        commands = {"rejected": "dead-letters list", "late": "held", "held": "held"}
        return [
            f"{reason} messages that are in no figure, and that nobody has dealt with: "
            f"{found.count:,}; see `gridcredit {commands.get(reason, 'held')}`"
            for reason, found in sorted(self.signals().uncounted.items())
        ]

    def _written(self) -> list[tuple[int, Progress]]:
        return [(n, progress) for n, progress in enumerate(self.partitions) if progress]


def _partitions(numbers: list[int]) -> str:
    noun = "partitions" if len(numbers) > 1 else "partition"
    return f"{noun} {', '.join(map(str, numbers))}"


async def read_status(database: Database) -> Status:
    """Return the figures of all partitions at one instant; in a cluster, each at its own."""
    together = database.redis.pipeline(transaction=True)
    for keys in map(database.keys, range(await database.partitions())):
        together.hgetall(keys.meta).hgetall(keys.totals)
    with database.asking():
        answers = await together.execute()
    partitions: list[Progress | None] = []
    customers: dict[str, Totals] = {}
    for meta, totals in zip(answers[::2], answers[1::2], strict=True):
        database.check_format(meta.get(b"format"))
        partitions.append(progress_of(meta) if b"progress" in meta else None)
        for name, entry in totals.items():
            customers[name.decode()] = Totals.from_json(json.loads(entry))
    rejected = sum(progress.rejected for progress in partitions if progress)
    late = sum(progress.late - progress.late_retracted for progress in partitions if progress)
    held = (progress.signals.uncounted.get("held") for progress in partitions if progress)
    return Status(Report(customers, rejected, late, sum(it.count for it in held if it)), partitions)
