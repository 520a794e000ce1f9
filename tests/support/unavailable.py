"""What a test does when this machine cannot supply a server."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import pytest


class Unavailable(Exception):
    """A server cannot be had here. The message says what to install or set."""


@contextmanager
def skip_if_unavailable() -> Iterator[None]:
    """Skip the test, except under CI=true, where a missing server is a failure."""
    try:
        yield
    except Unavailable as error:
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail(f"{error} (CI=true, so this is not skipped)", pytrace=False)
        pytest.skip(str(error))
