import shutil

import pytest

from tests.capacity.support import EXAMPLES


@pytest.fixture
def examples(tmp_path, monkeypatch):
    """Work in a copy of the example tables."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path
