"""The old names of the ledger and the store."""

MODULES: dict[str, str] = {}

NAMES: dict[str, dict[str, str]] = {}
