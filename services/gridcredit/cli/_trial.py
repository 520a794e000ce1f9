"""Print a book's figures beside those that other rules give."""

import json
from dataclasses import replace

import click

from gridcredit.files.terminal import columns, printable
from gridcredit.ledger.totals import COUNTS, Report
from gridcredit.library._rule_trial import RuleTrial
from gridcredit.store.queries._status import Status
from gridcredit.tariff.money import format_cents


def print_trial(trial: RuleTrial, status: Status, as_json: bool) -> None:
    """JSON has today's report as it always is, and the other figures under `what_if`."""
    if not as_json:
        click.echo(printable(_lines(trial)), nl=False)
        return
    whole = replace(status.report, customers=trial.today).to_json()
    customers = Report(trial.what_if).to_json()["customers"]
    whole["what_if"] = {"rules": list(trial.rules.names), "customers": customers}
    if faults := status.faults():
        whole["faults"] = faults
    click.echo(json.dumps(whole, indent=1))


def _lines(trial: RuleTrial) -> list[str]:
    today, what_if = trial.today, trial.what_if
    rows: list[tuple[str, ...]] = [
        ("Customer", "Requirement", "What-if", "Change", "Shortfall", "What-if", "Gaps")
    ]
    for name in sorted(what_if, key=lambda name: (-what_if[name].shortfall, name)):
        old, new = today[name], what_if[name]
        change = new.requirement - old.requirement
        amounts = old.requirement, new.requirement, change, old.shortfall, new.shortfall
        gaps = ", ".join(f"{getattr(new, gap)} {gap}" for gap in COUNTS if getattr(new, gap))
        rows.append((name, *(format_cents(it, grouped=True) for it in amounts), gaps))
    short = {name for name, its in today.items() if its.shortfall}
    would_be = {name for name, its in what_if.items() if its.shortfall}
    lines = [line.rstrip() for line in columns(rows)]
    lines.append(
        f"Dollars. Short today: {len(short):,}. Short under these rules: {len(would_be):,}, "
        f"of whom {len(would_be - short):,} newly."
    )
    if trial.rules.overlaid_from:
        lines.append(f"They hold in full from {trial.rules.overlaid_from}, and for no earlier day.")
    return lines
