"""The topics, on Kafka, in a folder or in memory, behind one interface. Names have no prefix."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol, cast

from gridcredit.events import CustomerEvent, Event
from gridcredit.events.catalog import MARKET_TOPIC

TopicPartition = tuple[str, int]
"""A topic and one of its partitions."""
MARKET: TopicPartition = (MARKET_TOPIC, 0)
RECEIPTS: TopicPartition = ("receipts", 0)
"""Where desks record the files that they take. Kafka gets the topic when it is first asked for."""
DELIVERIES: TopicPartition = ("deliveries", 0)
"""Where notifiers keep a copy of each receiver's progress. It too is made when first asked for."""
_STATEMENTS: TopicPartition = ("statements", 0)
"""Where monitors keep the closing statements. It too is made when first asked for."""
DEFAULT_PARTITIONS = 6
LARGEST_MESSAGE = 8 << 20


class Incoming(Protocol):
    """A message as read."""

    @property
    def offset(self) -> int: ...
    @property
    def timestamp(self) -> int:
        """When it was appended, in milliseconds since 1970."""

    @property
    def key(self) -> bytes | None: ...
    @property
    def value(self) -> bytes | None: ...


class Outgoing(NamedTuple):
    """A message to send. Without a `partition`, its key chooses one."""

    topic: str
    key: bytes | None
    value: bytes
    partition: int | None = None


class Copied(NamedTuple):
    """A message from other topics, which keeps the time at which it was appended there."""

    place: TopicPartition
    appended: int
    key: bytes | None
    value: bytes | None
    order: int | None = None
    """Its `own_order`, if the append times had gone back."""


class Bounds(NamedTuple):
    """The first offset that a partition still holds, and the one after its last committed."""

    first: int
    end: int

    @property
    def written(self) -> int:
        """The high watermark, which is past `end` while a transaction is open."""
        return self.end


class HeldBounds(Bounds):
    """An open transaction starts at `end`, and no message from there on can be read yet."""

    written: int = 0


class Bus(Protocol):
    """One client's access to the topics. A passing fault raises `Unavailable`."""

    prefix: str
    partitions: int
    """How many partitions each topic has, but for the market's one."""
    largest_letter: int
    """The most bytes that the dead-letter topic takes in one message."""

    async def send(self, messages: Iterable[Outgoing]) -> None:
        """Return once every message is acknowledged. Those to one partition keep their order."""

    async def bounds(self, places: Sequence[TopicPartition]) -> dict[TopicPartition, Bounds]:
        """Return what each place holds now."""

    async def read(self, place: TopicPartition, first: int, end: int) -> Sequence[Incoming]:
        """Return a range of messages, without disturbing `poll`."""

    async def read_part(
        self, place: TopicPartition, first: int, end: int
    ) -> tuple[Sequence[Incoming], int]:
        """As `read`, for the first half megabyte or so. Also return the offset to go on from."""

    async def follow(self, offsets: Mapping[TopicPartition, int]) -> None:
        """Have `poll` read these places, and no others, from these offsets."""

    async def poll(self, seconds: float) -> Mapping[TopicPartition, Sequence[Incoming]]:
        """Return whatever has come, waiting only if nothing has. After a fault, `follow` again.

        While the market topic has a backlog it comes alone, so that closings are known in time.
        """

    async def positions(self) -> dict[TopicPartition, int]:
        """Return how far `poll` has got, which is past any aborted messages and markers."""


class DurableBus(Bus, Protocol):
    """Topics that a book can be moved to."""

    async def copy(self, messages: Sequence[Copied]) -> None:
        """As `send`. Each message is read back with its `appended` as its timestamp."""


@lru_cache(maxsize=1 << 14)
def partition_of(key: bytes, partitions: int) -> int:
    """Return the partition that Java clients choose for a key."""
    from aiokafka.partitioner import murmur2  # Late, since a replay of files needs no Kafka.

    return int(murmur2(key) & 0x7FFFFFFF) % partitions


def owned_by(partition: int, partitions: int) -> Callable[[str], bool]:
    """Return a test of whether a customer belongs to a partition."""
    return lambda customer: partition_of(customer.encode(), partitions) == partition


def addressed(event: Event, message: bytes) -> Outgoing:
    """Return an event's bytes with the topic and key that the event belongs under."""
    topic = event.topic  # An isinstance of a model costs as much as all the rest.
    key = None if topic == MARKET_TOPIC else cast(CustomerEvent, event).customer.encode()
    return Outgoing(topic, key, message)


def destination(message: Outgoing, partitions: int) -> TopicPartition:
    """Return the place that a message goes to."""
    if message.partition is not None:
        return message.topic, message.partition
    if message.key is None or message.topic == MARKET_TOPIC:
        return message.topic, 0
    return message.topic, partition_of(message.key, partitions)
