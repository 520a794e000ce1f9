"""`--rules` for the commands that only ask."""

from collections.abc import Sequence
from pathlib import Path

import click
from click.core import ParameterSource

from gridcredit.files.rulebook import load_rules
from gridcredit.tariff.rules import RuleBook


def rules_asked(rule_files: Sequence[Path]) -> RuleBook:
    """Typed files hold in place of any `rule_set`. Those of `GRIDCREDIT_RULES` give way to one."""
    rules, context = load_rules(rule_files), click.get_current_context(silent=True)
    source = context.get_parameter_source("rule_files") if context else None
    return rules.pinned() if rule_files and source is not ParameterSource.ENVIRONMENT else rules
