import os
from datetime import datetime

import pytest


@pytest.fixture
def save(tmp_path):
    """Write a file, as if it had been saved at a time."""

    def write(content, name="file.csv", at=None):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        if at:
            os.utime(path, (datetime.fromisoformat(at).timestamp(),) * 2)
        return path

    return write
