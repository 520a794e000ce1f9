"""Keep a warning short however much it covers."""

from collections.abc import Sequence


def some(names: Sequence[str], most: int = 4) -> str:
    """List the first few names, and count the rest."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed
