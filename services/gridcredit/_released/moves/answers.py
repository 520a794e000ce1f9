"""The old names of the answers of the API and the library."""

MODULES: dict[str, str] = {}

NAMES: dict[str, dict[str, str]] = {}
