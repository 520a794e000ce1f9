"""A number for each of some hundreds of points, held in little memory."""

from array import array
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import lru_cache
from itertools import accumulate
from typing import Annotated

from pydantic import AfterValidator, WrapSerializer

from gridcredit.events.names import ByLocation
from gridcredit.events.numbers import UnsharedNumber


@lru_cache(maxsize=64)
def _index(points: tuple[str, ...]) -> dict[str, int]:
    """Number the points. One day's are as a rule the next day's, so the days share this."""
    return {point: number for number, point in enumerate(points)}


class _Packed(Mapping[str, Decimal]):
    """The numbers' digits in one string, which takes a tenth of what a `Decimal` each would."""

    __slots__ = ("_digits", "_ends", "_index")

    def __init__(self, numbers: Mapping[str, Decimal]) -> None:
        self._index = _index(tuple(sorted(numbers)))
        texts = [format(numbers[point], "f") for point in self._index]
        self._digits = "".join(texts)
        self._ends = array("I", accumulate(map(len, texts), initial=0))

    def __getitem__(self, point: str) -> Decimal:
        number = self._index[point]
        return Decimal(self._digits[self._ends[number] : self._ends[number + 1]])

    def __contains__(self, point: object) -> bool:
        return point in self._index

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def __len__(self) -> int:
        return len(self._index)

    def __repr__(self) -> str:
        return repr(dict(self))


ByPoint = Annotated[
    ByLocation[UnsharedNumber],
    AfterValidator(_Packed),
    WrapSerializer(lambda numbers, write: write(dict(numbers))),
]
"""As `ByLocation[Number]`, but it cannot be changed."""
