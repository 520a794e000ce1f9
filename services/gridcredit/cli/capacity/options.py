"""Options that several capacity commands share."""

from pathlib import Path
from typing import Any

import click

from gridcredit import capacity
from gridcredit.capacity.rules import CapacityRules, RulesOn
from gridcredit.cli.capacity.values import MONTH, YEAR
from gridcredit.cli.options import EXISTING_FILE
from gridcredit.files.rulebook import load_dated

_ABSENT: tuple[object, ...] = (None, [])


def load_capacity_rules(*overlays: Path) -> RulesOn:
    """Return the shipped capacity rules, with the given files over them."""
    return load_dated(CapacityRules, Path(capacity.__file__).parent / "parameters", overlays)


def one_of(**options: Any) -> None:
    """Refuse to go on unless exactly one of these options was given."""
    if sum(value not in _ABSENT for value in options.values()) != 1:
        flags = (f"--{name.replace('_', '-')}" for name in options)
        raise click.UsageError(f"give one of {' and '.join(flags)}")


def together(**options: Any) -> None:
    """Refuse to go on if the first option was given without the others."""
    first, *others = ((f"--{name.replace('_', '-')}", it) for name, it in options.items())
    missing = [flag for flag, value in others if value in _ABSENT]
    if missing and first[1] not in _ABSENT:
        raise click.UsageError(f"{first[0]} needs {' and '.join(missing)}")


capacity_rules_option = click.option(
    "--capacity-rules",
    "rules_on",
    multiple=True,
    type=EXISTING_FILE,
    envvar="GRIDCREDIT_CAPACITY_RULES",
    show_envvar=True,
    callback=lambda _ctx, _param, paths: load_capacity_rules(*paths),
    help="Capacity parameters to lay over the shipped ones from their date. May be repeated.",
)
month_option = click.option(
    "--month", type=MONTH, required=True, help="The month that the capacity is for."
)
year_option = click.option(
    "--year", type=YEAR, required=True, help="The year in which the Capability Year begins."
)
