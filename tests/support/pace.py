"""Which tests are slow. `make quick` leaves them out, and `make test` starts with them."""

import pytest
from hypothesis import is_hypothesis_test

_SLOW_FIXTURES = {"kafka", "stock_kafka", "secure_redis", "shared"}
_SLOW_HELPERS = (
    "tests.faults.",
    "tests.support.browser.",
    "tests.support.commands.Installation",
    "tests.support.deploy.",
    "tests.support.kafka.",
)
_SLOW_FILES = ("tests/desk/test_page", "tests/gate/test_move", "tests/office/")
_LONGEST = "tests/faults/"


def mark_slow(items: list[pytest.Item]) -> None:
    """Mark the tests that fuzz or use a slow fixture, or whose file imports a slow helper."""
    modules = {item.module for item in items}
    slow_modules = {module for module in modules if _imports_slow_helper(module)}
    for item in items:
        fuzzes = is_hypothesis_test(item.function)
        in_slow_file = item.module in slow_modules or item.nodeid.startswith(_SLOW_FILES)
        if fuzzes or in_slow_file or _SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def put_longest_first(items: list[pytest.Item]) -> None:
    """Order the files so that no worker is left with a long one at the end."""
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (not item.nodeid.startswith(_LONGEST), item.path not in slow_files))


def _imports_slow_helper(module: object) -> bool:
    return any(
        f"{getattr(value, '__module__', '')}.{name}".startswith(_SLOW_HELPERS)
        for name, value in vars(module).items()
    )
