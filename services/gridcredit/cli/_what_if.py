"""`--rules` for the commands that only ask."""

from collections.abc import Sequence
from pathlib import Path

import click
from click.core import ParameterSource

from gridcredit.files.rulebook import load_rules
from gridcredit.files.terminal import printable
from gridcredit.tariff.rules import RuleBook


def rules_asked(rule_files: Sequence[Path]) -> RuleBook:
    """Typed files hold in place of any `rule_set`. Those of `GRIDCREDIT_RULES` give way to one."""
    rules, context = load_rules(rule_files), click.get_current_context(silent=True)
    source = context.get_parameter_source("rule_files") if context else None
    return rules.pinned() if rule_files and source is not ParameterSource.ENVIRONMENT else rules


def typed_rules() -> bool:
    """Tell whether `--rules` is on the command line. `GRIDCREDIT_RULES` asks for no what-if."""
    source = click.get_current_context().get_parameter_source("rule_files")
    return source is ParameterSource.COMMANDLINE


def announce_what_if(rule_files: Sequence[Path]) -> RuleBook:
    """Return the rules to try, and say on standard error that they are not the book's."""
    rules = load_rules(rule_files).pinned()
    names = ", ".join(map(str, rule_files))
    text = f"what-if: priced by {names} in place of the book's rule files; nothing is changed"
    click.echo(printable([text]), err=True, nl=False)
    return rules
