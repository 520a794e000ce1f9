"""What the capacity tests share. Expected values are model-computed unless said to be published."""

import json
import shlex
from datetime import date, datetime
from pathlib import Path

from click.testing import CliRunner

from gridcredit.cli import main
from gridcredit.cli.capacity.options import load_capacity_rules
from gridcredit.files.rulebook import load_rules
from gridcredit.tariff.calendar import NEW_YORK

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLES = DOCS / "examples" / "capacity"
RULES_ON = load_capacity_rules()
JULY = date(2025, 7, 1)
RULES = RULES_ON(JULY)
HOLIDAYS = load_rules().on(JULY).holidays


def day(text):
    """Return a day, or the first of a month."""
    return date.fromisoformat(f"{text}-01"[:10])


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=NEW_YORK)


def gridcredit(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


def answer(line):
    result = gridcredit(f"capacity {line} --json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def refusal(line):
    result = gridcredit(f"capacity {line}")
    assert result.exit_code in (1, 2)
    assert result.stdout == ""
    return result.stderr
