"""Names of customers, transactions and locations."""

import re
from functools import lru_cache
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    StringConstraints,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from gridcredit.events.limits import NAME_CHARACTERS
from gridcredit.locations import ZONES_AND_MAIN_BUSES, canonical_location

MAIL_ADDRESS = re.compile(r"[\w.!#$%&'*+/=^`{|}~-]+@[\w.-]+", re.ASCII)
NAME_PATTERN = r"^[^\x00-\x1f\x7f]*$"

Name = Annotated[
    str,
    StringConstraints(
        strict=True,
        strip_whitespace=True,
        min_length=1,
        max_length=NAME_CHARACTERS,
        pattern=NAME_PATTERN,
    ),
]
"""Any text without control characters. Letter case counts; spaces at either end do not."""

Sentence = Annotated[
    str, StringConstraints(strict=True, strip_whitespace=True, min_length=1, max_length=10_000)
]
"""What a person gives as a reason."""

Location = Annotated[Name, AfterValidator(lru_cache(maxsize=4096)(canonical_location))]
"""A zone, held as its letter, or a bus, held in capitals."""


def _zone(location: str) -> str:
    if location not in ZONES_AND_MAIN_BUSES:
        raise ValueError("must be a load zone, or one of H Q, NPX, O H and PJM")
    return location


Zone = Annotated[Location, AfterValidator(_zone)]
"""Where a TCC's point lies."""


def _each_location_once(value: Any, read: ValidatorFunctionWrapHandler) -> Any:
    result = read(value)
    if len(result) < len(value):
        for name, given in value.items():
            [(location, alone)] = read({name: given}).items()
            if alone != result[location]:
                raise ValueError(f"names {location} twice, with different values")
    return result


_Value = TypeVar("_Value")
ByLocation = Annotated[dict[Location, _Value], WrapValidator(_each_location_once)]
