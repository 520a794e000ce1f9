"""A monitor that computes for longer than its session stays in its group."""

import time

from gridcredit.bus.kafka import open_kafka
from gridcredit.monitor.process._membership import Membership
from gridcredit.settings import KafkaSettings, Settings
from tests.support.commands import eventually

SESSION_SECONDS = 3


class Counting(Membership):
    rebalances = 0

    def on_partitions_assigned(self, assigned):
        super().on_partitions_assigned(assigned)
        self.rebalances += 1


async def test_a_long_repricing_does_not_cost_the_membership(kafka, prefix):
    settings = Settings(KafkaSettings(kafka), prefix=prefix)
    async with open_kafka(settings) as bus:
        member = Counting(settings, bus.partitions, SESSION_SECONDS)
    member.start()
    try:
        assert eventually(lambda: member.rebalances and member.assigned()) == set(range(6))
        before, busy_until = member.rebalances, time.monotonic() + 2 * SESSION_SECONDS
        while time.monotonic() < busy_until:
            sum(range(1000))
        time.sleep(2)  # In which a member that had been thrown out would join again.
        assert (member.rebalances, member.assigned()) == (before, set(range(6)))
    finally:
        member.stop()
