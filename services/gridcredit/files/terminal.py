"""Lay out plain text that holds users' names."""

import unicodedata
from collections.abc import Iterable, Sequence


def printable(lines: Iterable[str]) -> str:
    """Join lines, writing as escapes the characters that could steer a terminal."""
    return "".join(_escaped(line.rstrip()) + "\n" for line in lines)


def _escaped(line: str) -> str:
    if line.isprintable():
        return line
    return "".join(
        ascii(each)[1:-1] if unicodedata.category(each) in ("Cc", "Cf", "Zl", "Zp") else each
        for each in line
    )


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Line up rows of equal length: a label on the left, then figures on the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([label.ljust(first), *map(str.rjust, rest, widths)]) for label, *rest in rows]
