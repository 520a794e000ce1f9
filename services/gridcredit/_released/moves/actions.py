"""The old names of an analyst's actions."""

MODULES: dict[str, str] = {}

NAMES: dict[str, dict[str, str]] = {}
