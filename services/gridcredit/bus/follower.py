"""Reading from Kafka: on from given offsets, or one part of a range."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from aiokafka import TopicPartition as KafkaPartition

from gridcredit.bus import MARKET, Incoming, TopicPartition

FETCH_WAIT_MS = 100
APPENDED = "gridcredit-appended"
"""A header with the time at which a moved message was first appended, in milliseconds."""
_ORDER = "gridcredit-order"
"""A header with a moved message's `own_order`."""


class Follower:
    """Serves one `Bus.follow`. It raises aiokafka's errors, and any ends its consumer."""

    def __init__(
        self,
        consumer: Any,
        places: Mapping[KafkaPartition, TopicPartition],
        offsets: Mapping[TopicPartition, int],
    ) -> None:
        self._consumer, self._places = consumer, places
        self._market = next((tp for tp, place in places.items() if place == MARKET), None)
        self._held: dict[TopicPartition, Sequence[Incoming]] = {}
        self._is_sound = True
        consumer.assign(list(places))
        for tp, place in places.items():
            consumer.seek(tp, offsets[place])

    def can_turn_to(self, places: Iterable[TopicPartition]) -> bool:
        """Tell whether its consumer can serve the next `follow`, which saves connecting again.

        Whoever asks for the same places again doubts the connection.
        """
        return self._is_sound and set(places) != set(self._places.values())

    async def poll(self, seconds: float) -> Mapping[TopicPartition, Sequence[Incoming]]:
        self._is_sound = False
        polled = await self._poll(seconds)
        self._is_sound = True
        return polled

    async def _poll(self, seconds: float) -> Mapping[TopicPartition, Sequence[Incoming]]:
        consumer, market = self._consumer, self._market
        if self._held:
            fetched = await consumer.getmany(market, timeout_ms=FETCH_WAIT_MS)
        else:
            fetched = await consumer.getmany(timeout_ms=seconds * 1000)
        polled = self._held | {self._places[tp]: first_timed(it) for tp, it in fetched.items()}
        end = consumer.last_stable_offset(market) if market else 0
        if end is None or (end and await consumer.position(market) < end):
            self._held = polled
            return {MARKET: polled.pop(MARKET)} if MARKET in polled else {}
        self._held = {}
        return polled

    async def positions(self) -> dict[TopicPartition, int]:
        given = ((tp, place) for tp, place in self._places.items() if place not in self._held)
        return {place: await self._consumer.position(tp) for tp, place in given}


async def fetch_part(
    consumer: Any, tp: KafkaPartition, first: int, end: int
) -> tuple[Sequence[Incoming], int]:
    """Serve `Bus.read_part` with one fetch, of which no more is unpacked than is asked for."""
    consumer.assign([tp])
    consumer.seek(tp, first)
    messages = []
    try:
        while (position := await consumer.position(tp)) == first:
            fetched = await consumer.getmany(timeout_ms=FETCH_WAIT_MS, max_records=end - first)
            messages += fetched.get(tp, ())
    finally:
        consumer.pause(tp)
        # The rest of the fetch is in a reference cycle, and a monitor seldom looks for those.
        if rest := getattr(consumer._fetcher._records.pop(tp, None), "_partition_records", None):
            rest._records_iterator = None
    if position > end:
        messages = [message for message in messages if message.offset < end]
    return first_timed(messages), min(position, end)


def first_timed(records: list[Any]) -> Sequence[Incoming]:
    """Give each moved message the time at which it was first appended."""
    for record in records:
        for name, value in record.headers:
            if name in (APPENDED, _ORDER) and value and value.isdigit() and len(value) <= 13:
                setattr(record, "timestamp" if name == APPENDED else "order", int(value))
    return records
