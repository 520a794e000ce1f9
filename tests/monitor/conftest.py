import pytest

from tests.support.commands import Installation


@pytest.fixture
def site(kafka, redis_url, prefix, tmp_path):
    return Installation(tmp_path, kafka=kafka, redis=redis_url, prefix=prefix)
