"""Read what a topic holds."""

import asyncio
import json

from tests.support.commands import PATIENCE


async def read_topic(bus, topic, at_least=0):
    """Return a topic's messages as JSON, partition by partition, once it has enough of them."""
    places = [(topic, n) for n in range(1 if topic == "market" else bus.partitions)]
    async with asyncio.timeout(PATIENCE):
        while True:
            bounds = await bus.bounds(places)
            found = [each for place in places for each in await bus.read(place, *bounds[place])]
            if len(found) >= at_least:
                return [json.loads(each.value) for each in found]
            await asyncio.sleep(0.1)
