"""Read the shipped rule files, and lay a user's own over them."""

import hashlib
import json
import os
import tomllib
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent
from gridcredit.events._rule_set import RuleSet
from gridcredit.files.respell import respell, schema_of, with_keys
from gridcredit.files.text import decode, read_bytes
from gridcredit.tariff._closes import FIRST_CLOSES
from gridcredit.tariff.rules import RuleBook, Rules
from gridcredit.tariff.table import Parameters

_SHIPPED = Path(__file__).parents[1] / "tariff" / "parameters"
_UNTIL = "GRIDCREDIT_SHIPPED_RULES_UNTIL"
_Model = TypeVar("_Model", bound=Parameters)


@dataclass(frozen=True)
class _RuleFile:
    place: str
    text: str
    name: str
    effective: date
    tables: dict[str, dict[str, Any]]


def load_rules(paths: Iterable[Path] = ()) -> RuleBook:
    """Return the shipped rules with the given files over them, each from its effective date."""
    files = [_parse(decode(read_bytes(path), str(path)), str(path)) for path in paths]
    return _build(files, _shipped_until()) if files else rules_from_texts(())


def rules_from_texts(overlays: tuple[str, ...]) -> RuleBook:
    """Build again the book whose `overlays` these are."""
    return _from_texts(overlays, _shipped_until())


def _rules_in(event: RuleSet) -> RuleBook:
    """Return the rules that an event states, or raise `RejectedEvent` with the place and cause."""
    until = _shipped_until()
    try:
        return _from_texts(event.files, until)
    except InputError as error:
        raise RejectedEvent(str(error)) from None


def _names_in(event: RuleSet) -> str:
    """Name an event's files, for a sentence."""
    names = (_parse(text, "files").name for text in event.files)
    return "; ".join(names) or "the shipped rules alone"


@lru_cache(maxsize=64)
def _from_texts(overlays: tuple[str, ...], until: date) -> RuleBook:
    return _build([_parse(text, f"files[{n}]") for n, text in enumerate(overlays)], until)


def _shipped_until() -> date:
    """A shipped set that takes effect after this day is left out."""
    text = os.environ.get(_UNTIL, "").strip()
    try:
        return date.fromisoformat(text) if text else date.max
    except ValueError:
        raise InputError(f"{_UNTIL}: {text!r} is not a date such as 2025-05-01") from None


def load_dated(
    model: type[_Model], folder: Path, paths: Iterable[Path] = ()
) -> Callable[[date], _Model]:
    """Read another family of rule files in the same way. The result gives a day's rules."""
    overlays = [_parse(decode(read_bytes(path), str(path)), str(path), model) for path in paths]
    _, starts, rules = _dated(_shipped(folder, model), overlays, model)
    return lambda day: rules[max(bisect_right(starts, day) - 1, 0)]


@cache
def _shipped(folder: Path = _SHIPPED, model: type[Parameters] = Rules) -> tuple[_RuleFile, ...]:
    paths = sorted(folder.glob("*.toml"))
    return tuple(_parse(path.read_text("utf-8"), path.name, model, exact=True) for path in paths)


def _parse(
    text: str, place: str, model: type[Parameters] = Rules, *, exact: bool = False
) -> _RuleFile:
    try:
        tables = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{place}: not valid TOML: {error}") from None
    if not exact:
        tables = _respelt(tables, place, model)
    name, effective = tables.pop("name", None), tables.pop("effective", None)
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'{place}: a rule set needs a name, as in name = "Our rules"')
    if type(effective) is not date:
        raise InputError(f"{place}: a rule set needs a date, as in effective = 2025-05-01")
    for title, table in tables.items():
        if title not in model.model_fields:
            known = ", ".join(sorted(model.model_fields))
            raise InputError(f"{place}: unknown table [{title}]; the tables are {known}")
        if not isinstance(table, dict) or "section" not in table:
            raise InputError(f'{place}: [{title}] must cite its source, as in section = "26.4.2.6"')
    return _RuleFile(place, text, name, effective, tables)


def _respelt(tables: dict[str, Any], place: str, model: type[Parameters]) -> dict[str, Any]:
    try:
        tables = dict(respell(with_keys(tables, ("name", "effective")), schema_of(model)))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    if isinstance(tables.get("effective"), str):
        with suppress(ValueError):
            tables["effective"] = date.fromisoformat(tables["effective"].strip())
    return tables


def _dated(
    shipped: Sequence[_RuleFile], overlays: Sequence[_RuleFile], model: type[_Model]
) -> tuple[list[_RuleFile], list[date], list[_Model]]:
    def by_date(files: Iterable[_RuleFile]) -> list[_RuleFile]:
        return sorted(files, key=lambda file: file.effective)

    shipped = by_date(shipped)
    files = shipped + by_date(overlays)
    starts = sorted({max(file.effective, shipped[0].effective) for file in files})
    rules = [_merge([it for it in files if it.effective <= start], model) for start in starts]
    return files, starts, rules


def _build(overlays: Sequence[_RuleFile], until: date) -> RuleBook:
    shipped = [file for file in _shipped() if file.effective <= until]
    if not shipped:
        first = min(file.effective for file in _shipped())
        raise InputError(f"{_UNTIL}: {until} is before the first shipped rules, of {first}")
    files, starts, rules = _dated(shipped, overlays, Rules)
    content = [(start, each.model_dump()) for start, each in zip(starts, rules, strict=True)]
    for _, tables in content:  # Books from before this table keep their fingerprints.
        if tables["market_closes"] == FIRST_CLOSES.model_dump():
            del tables["market_closes"]
    digest = hashlib.sha256(json.dumps(content, default=str, sort_keys=True).encode())
    names = tuple(dict.fromkeys(file.name for file in files))
    texts = tuple(file.text for file in overlays)
    overlaid_from = max([starts[0], *(file.effective for file in overlays)]) if overlays else None
    dated = tuple((file.effective, file.name) for file in files)
    return RuleBook(starts, rules, names, digest.hexdigest()[:16], texts, overlaid_from, dated)


def _merge(files: Sequence[_RuleFile], model: type[_Model]) -> _Model:
    """A later file replaces the keys that it names, each whole, and leaves the others."""
    tables: dict[str, dict[str, Any]] = {}
    places: dict[object, str] = {}
    for file in files:
        for title, table in file.tables.items():
            tables[title] = tables.get(title, {}) | table
            places[title] = file.place
    try:
        return model.model_validate(tables)
    except ValidationError as error:
        first = error.errors()[0]
        place = places.get(first["loc"][0] if first["loc"] else None, files[-1].place)
        key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in first["loc"])
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{place}: {key or 'charts'}: {cause}") from None
