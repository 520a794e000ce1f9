"""The old names of the monitor."""

MODULES: dict[str, str] = {}

NAMES: dict[str, dict[str, str]] = {}
