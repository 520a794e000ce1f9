"""When the DAM and the HAM close for an hour."""

from datetime import datetime

import pytest

from gridcredit.files.rulebook import load_rules


@pytest.mark.parametrize(
    ("market", "hour", "close"),
    [
        ("DAM", "2024-07-10T00:00-04:00", "2024-07-09T05:00-04:00"),
        ("DAM", "2024-07-10T23:00-04:00", "2024-07-09T05:00-04:00"),
        ("DAM", "2024-11-03T12:00-05:00", "2024-11-02T05:00-04:00"),
        ("HAM", "2024-07-10T00:00-04:00", "2024-07-09T22:45-04:00"),
        ("HAM", "2024-11-03T01:00-05:00", "2024-11-03T00:45-04:00"),
        ("HAM", "2024-03-10T03:00-04:00", "2024-03-10T00:45-05:00"),
    ],
)
def test_a_market_closes_by_new_yorks_clock(market, hour, close):
    hour = datetime.fromisoformat(hour)
    closes = load_rules().on(hour.date()).market_closes
    assert closes.close_of(market, hour) == datetime.fromisoformat(close)
