"""`gridcredit rules`."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import click
from pydantic import BaseModel

from gridcredit.admission._rule_sets import RuleHistory, read_rule_history
from gridcredit.cli._actions import _key_option, perform, version_option
from gridcredit.cli._groups import ActionGroup
from gridcredit.cli.changing import Checked, _by_option, _with_office, show
from gridcredit.cli.options import EXISTING_FILE, json_option
from gridcredit.cli.servers import server_options
from gridcredit.events._rule_set import oldest_first
from gridcredit.events.names import Sentence
from gridcredit.files.rulebook import _names_in, load_rules
from gridcredit.office._office import Office
from gridcredit.office._rules import RuleChange
from gridcredit.office._table import action_named
from gridcredit.settings import Settings
from gridcredit.tariff.calendar import local_text


class _Set(BaseModel):
    id: str
    time: datetime
    by: str
    reason: str | None
    state: str
    names: str
    files: tuple[str, ...]


class _Rules(BaseModel):
    names: list[str]
    fingerprint: str
    files: list[str]
    history: list[_Set]


@click.group(cls=ActionGroup, words=("rules",))
def command() -> None:
    """Show or change the rule files that a book is priced by."""


@command.command("show")
@json_option
@server_options()
def show_rules(as_json: bool, settings: Settings) -> None:
    """Print the rules in force, and who set each set. --json has the files' texts too."""

    async def read(office: Office) -> RuleHistory:
        return await read_rule_history(office.database, await office.bus())

    history = _with_office(settings, read, create=False)
    rules = history.ledger.market.rules
    answer = _Rules(
        names=list(rules.names),
        fingerprint=rules.fingerprint,
        files=list(rules.overlays),
        history=list(_sets_in(history)),
    )
    lines = [f"In force: {'; '.join(rules.names)} ({rules.fingerprint})."]
    for each in answer.history:
        lines.append(
            f"{local_text(each.time)}  {each.id}, by {each.by}, {each.state}: {each.names}"
        )
        if each.reason:
            lines.append(f"  {each.reason}")
    show(answer, lines, as_json)


def _sets_in(history: RuleHistory) -> Iterator[_Set]:
    """Yield the newest first."""
    standing = history.ledger.market.rule_sets()
    for each in reversed(oldest_first(history.sets)):
        state = "in force" if each in standing[-1:] else "replaced"
        if retraction := history.ledger.retraction_of(each):
            state = f"retracted by {retraction.by or 'someone not named'}"
        yield _Set(**each.model_dump(exclude={"type"}), state=state, names=_names_in(each))


@command.command("set")
@click.argument("files", nargs=-1, required=True, type=EXISTING_FILE)
@click.option("--reason", type=Checked("text", Sentence), help="Why. It is kept.")
@click.option("--preview", is_flag=True, help="Only say what it would do.")
@_by_option
@version_option
@_key_option
@json_option
@server_options()
def set_rules(
    files: tuple[Path, ...],
    reason: str | None,
    preview: bool,
    by: str,
    version: str | None,
    key: str | None,
    as_json: bool,
    settings: Settings,
) -> None:
    """Lay FILES over the shipped rules, in place of the book's. Every figure is priced again."""
    texts = list(load_rules(files).overlays)
    request = RuleChange(files=texts, by=by, reason=reason, version=version, key=key)
    plan = perform(action_named("set_rules"), request, settings, preview=preview)
    report = plan.effect(made=not preview)
    show(report, report.lines(), as_json)
