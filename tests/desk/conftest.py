"""A desk on a real port and a real Redis, beside a monitor that is stepped by hand."""

import pytest

from tests.support.desk import open_client, tell_the_story


@pytest.fixture
async def story(rig):
    """The rig, with the customers of `tell_the_story`."""
    await tell_the_story(rig)
    return rig


@pytest.fixture
async def api(rig, redis_url):
    async with open_client(rig, redis_url) as client:
        yield client
