"""Faust's consumer, made to read committed messages only, and to stop when Kafka is away."""

import asyncio
import logging
from contextlib import suppress
from typing import Any

from faust.transport.drivers.aiokafka import AIOKafkaConsumerThread, Consumer
from mode.threads import WorkerThread

_LEAVE_SECONDS = 2
_LOGGER = logging.getLogger("faust.consumer")  # Heard only with --verbose.


class _Daemon(WorkerThread):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.daemon = True


class _Thread(AIOKafkaConsumerThread):
    logger = _LOGGER
    Worker = _Daemon

    def _create_worker_consumer(self, transport: Any) -> Any:
        """Faust reads aborted messages too, unless it writes transactions of its own."""
        consumer = super()._create_worker_consumer(transport)
        consumer._isolation_level = "read_committed"
        return consumer

    async def on_thread_stop(self) -> None:
        """aiokafka's stop can also end in a cancellation that is not ours."""
        with suppress(TimeoutError, asyncio.CancelledError):
            await asyncio.wait_for(super().on_thread_stop(), _LEAVE_SECONDS)
        if self._consumer is not None:
            await self._consumer._client.close()


class PromptConsumer(Consumer):
    """It makes no last commit, since the group's offsets decide nothing."""

    logger = _LOGGER

    async def on_stop(self) -> None:
        pass

    def _new_consumer_thread(self) -> AIOKafkaConsumerThread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)
