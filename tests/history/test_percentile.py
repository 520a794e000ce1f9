import random
import statistics
from decimal import Decimal
from fractions import Fraction

import pytest

from gridcredit.tariff.percentile import percentile


@pytest.mark.parametrize(
    ("values", "percent", "expected"),
    [
        ([1, 3, 2, 4], 30, Fraction("1.9")),
        ([7], 97, 7),
        ([5, -5, 0], 0, -5),
        ([5, -5, 0], 100, 5),
        ([Decimal("0.50"), Decimal(0)], 97, Fraction("0.485")),
        ([0, Fraction(1, 3)], Decimal("97.5"), Fraction(13, 40)),
    ],
)
def test_interpolates_exactly(values, percent, expected):
    assert percentile(values, percent) == expected


def test_agrees_with_the_standard_library():
    dice = random.Random(1)
    for count in range(2, 40):
        values = [Fraction(dice.randint(-9999, 9999), 100) for _ in range(count)]
        expected = statistics.quantiles(values, n=100, method="inclusive")
        assert [percentile(values, percent) for percent in range(1, 100)] == expected


@pytest.mark.parametrize(("values", "percent"), [([], 97), ([1], 101), ([1], -1)])
def test_refuses_what_has_no_percentile(values, percent):
    with pytest.raises(ValueError, match="a percentile"):
        percentile(values, percent)
