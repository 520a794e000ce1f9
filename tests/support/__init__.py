"""What tests share: real servers, and short ways to write events and run commands."""

import pytest

pytest.register_assert_rewrite("tests.support.commands")
