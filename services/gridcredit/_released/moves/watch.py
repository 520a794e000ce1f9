"""The old names of alerts, calls and anomalies."""

MODULES: dict[str, str] = {}

NAMES: dict[str, dict[str, str]] = {}
