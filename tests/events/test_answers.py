"""One declaration gives an answer's JSON and its model."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from fractions import Fraction
from typing import NamedTuple

import pytest
from pydantic import ValidationError

from gridcredit.events._answers import Cents, answer, as_json, model_of
from gridcredit.tariff.working import Amount


class Line(NamedTuple):
    day: date | None
    exact: Amount | None


@answer("first.day, cents as amount, at, parts, lines, doubled")
@dataclass
class Bill:
    """What is owed."""

    at: datetime
    cents: Cents
    parts: Mapping[str, Cents]
    lines: tuple[Line, ...]
    hidden: int = 0

    @property
    def first(self) -> Line:
        return self.lines[0]

    @property
    def doubled(self) -> Cents | None:
        return self.cents * 2


LINES = Line(date(2025, 1, 2), Fraction(12345001, 1000)), Line(None, None)
BILL = Bill(datetime(2025, 1, 2, 17, tzinfo=UTC), 0, {"tcc": -123456}, LINES)
WRITTEN = {
    "day": "2025-01-02",
    "amount": "0.00",
    "at": "2025-01-02T12:00:00-05:00",
    "parts": {"tcc": "-1234.56"},
    "lines": [{"day": "2025-01-02", "exact": "12345.001"}, {"day": None, "exact": None}],
    "doubled": "0.00",
}


def test_the_json_has_the_declared_fields_in_their_order():
    assert list(as_json(BILL).items()) == list(WRITTEN.items())
    assert list(as_json(BILL, parts={}).items()) == list((WRITTEN | {"parts": {}}).items())


def test_the_model_describes_that_json():
    model = model_of(Bill)
    assert model(**WRITTEN).model_dump(mode="json") == WRITTEN
    schema = model.model_json_schema()
    assert (schema["description"], schema["required"]) == ("What is owed.", list(WRITTEN))
    with pytest.raises(ValidationError, match=r"parts\.tcc"):
        model(**WRITTEN | {"parts": {"tcc": "1.5"}})


def test_a_field_that_the_class_lacks_is_refused():
    @answer("dya")
    class Misspelt(NamedTuple):
        day: date

    with pytest.raises(KeyError, match="dya"):
        model_of(Misspelt)
