"""A backtest for programs."""

from typing import Any

from gridcredit.history.backtest.figures import dollars
from gridcredit.history.backtest.findings import findings
from gridcredit.history.backtest.result import Day, Result, Tally
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import format_cents, to_cents


def result_json(result: Result, worst: int) -> dict[str, Any]:
    """Return each table in all, by month and by group, with its `worst` days."""
    tables = {
        table: _tally(tally, worst)
        | {
            "months": {name: _tally(part, 1) for name, part in result.months[table].items()},
            "groups": [
                key._asdict() | _tally(part, 1) | {"months": _months(part)}
                for key, part in result.groups[table].items()
            ],
        }
        for table, tally in result.tables.items()
    }
    said = [" ".join(finding) for finding in findings(result)]
    return {"name": result.name, "findings": said, "tables": tables}


def _months(tally: Tally) -> dict[str, Any]:
    return {month: _tally(part, 0) for month, part in tally.by(lambda trial: trial.month).items()}


def _tally(tally: Tally, worst: int) -> dict[str, Any]:
    shares = {"percent": tally.share, "percent_expected": tally.expected}
    return {
        "hours": tally.hours,
        "unrated": tally.unrated,
        "exceeded": tally.exceeded,
        **{n: None if s is None else format_cents(to_cents(s * 100)) for n, s in shares.items()},
        "uncovered": format_cents(tally.uncovered) if tally.hours else None,
        "mean_rate": dollars(tally.mean_rate, grouped=False) if tally.hours else None,
        "history_months": tally.history_months,
    } | ({"worst_days": [_day(day) for day in tally.worst_days[:worst]]} if worst else {})


def _day(day: Day) -> dict[str, Any]:
    miss = day.worst
    return {
        "day": day.day.isoformat(),
        "exceeded": day.exceeded,
        "uncovered": format_cents(day.uncovered),
        "worst_hour": {
            "hour": local_text(miss.hour),
            "location": miss.location,
            "group": miss.key.group,
            "spread": format_cents(miss.spread),
            "rate": format_cents(miss.rate),
        },
    }
