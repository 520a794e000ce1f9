"""Show what a retraction would move, ask, and send it."""

import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import click

from gridcredit.cli._actions import perform, version_option
from gridcredit.cli.books import ask_redis
from gridcredit.cli.changing import Checked, _by_option
from gridcredit.cli.options import json_option
from gridcredit.events import Event
from gridcredit.events.figures import COUNTS, cents_of
from gridcredit.events.names import Sentence
from gridcredit.files.terminal import columns, printable
from gridcredit.ledger import Totals
from gridcredit.ledger.totals import NO_FIGURES
from gridcredit.office._retractions import RetractionPlan, TypedRetraction
from gridcredit.office._table import action_named
from gridcredit.settings import Settings
from gridcredit.store.queries._status import read_status
from gridcredit.tariff.money import dollars
from gridcredit.whatif.retracting import Plan, whose

yes_option = click.option("--yes", is_flag=True, help="Send it without asking.")


def _retraction_options(function: Callable[..., None]) -> Callable[..., None]:
    text = Checked("text", Sentence)
    reason = click.option("--reason", type=text, required=True, help="Why. It is kept.")
    preview = click.option("--preview", is_flag=True, help="Only show it, and do not ask.")
    return reason(_by_option(yes_option(preview(version_option(json_option(function))))))


def _retract(
    request: TypedRetraction,
    settings: Settings,
    *,
    yes: bool,
    preview: bool,
    as_json: bool,
    version: str | None = None,
) -> None:
    """The lock is not held while the user reads, so what is agreed to is planned again under it."""
    action, status = action_named("retract"), ask_redis(settings, read_status)
    doubts, yes = status.faults() + status.delays(time.time()), yes and not preview
    request = request.model_copy(update={"version": version})
    plan = perform(action, request, settings, preview=not yes)
    assert isinstance(plan, RetractionPlan)
    plan.found.warnings += doubts

    def send() -> Sequence[Event]:
        if yes:
            return plan.events
        agreed = request.model_copy(update={"version": version or plan.version})
        return perform(action, agreed, settings, preview=False).events

    manner = {"yes": yes, "may_ask": not preview, "as_json": as_json}
    _offer(plan.found, plan.events, send, plan.version, **manner)


def _offer(
    plan: Plan,
    events: Sequence[Event],
    send: Callable[[], Sequence[Event]],
    version: str | None = None,
    *,
    yes: bool,
    may_ask: bool,
    as_json: bool,
) -> None:
    """Show a plan, and `send` it if the user agrees. With nobody to ask, it is only shown."""
    asks = may_ask and not yes and sys.stdin.isatty()
    if asks or not as_json:
        show(plan, err=as_json)
    sends = yes or (asks and click.confirm("Retract?", err=True))
    if sends:
        events = send()
    if as_json:
        click.echo(json.dumps(plan_json(plan, events, sent=sends) | {"version": version}, indent=1))
    elif sends:
        click.echo(f"Retractions sent: {len(events)}.")
    else:
        click.echo("Nothing was sent." if asks else "Nothing was sent. Add --yes to send it.")


def show(plan: Plan, *, err: bool) -> None:
    """Print a plan for a person to read."""
    click.echo(printable(_lines(plan)), nl=False, err=err)
    click.echo(printable(f"warning: {each}" for each in plan.warnings), nl=False, err=True)


def plan_json(plan: Plan, retractions: Sequence[Event], *, sent: bool) -> dict[str, Any]:
    """Return a plan for a program to read."""
    return {
        "events": [each.to_json() for each in plan.events],
        "changes": [
            {"customer": name, "before": before.to_json(), "after": after and after.to_json()}
            for name, (before, after) in plan.changes.items()
        ],
        "calls": [call.model_dump(mode="json") for call in plan.calls],
        "warnings": plan.warnings,
        "retractions": [each.model_dump(mode="json") for each in retractions],
        "sent": sent,
    }


def _lines(plan: Plan) -> Iterator[str]:
    for each in plan.events:
        yield f"{each.type} {each.target.event} of {whose(each.target.owner)}, {each.state}:"
        yield f"  {each.text}"
    if not plan.changes:
        yield from ("", "No customer's figures would move.")
    for name, (before, after) in plan.changes.items():
        both = zip(_figures(before).items(), _figures(after or NO_FIGURES).values(), strict=True)
        rows = [(f"  {label}", was, now) for (label, was), now in both if was != "0" or now != "0"]
        yield ""
        yield from columns([(name if after else f"{name} would be gone", "now", "after"), *rows])
        for call in (call for call in plan.calls if call.customer == name):
            covered = "covered, and cured once the fall has lasted or is confirmed"
            fate = "open" if after and after.shortfall else covered
            yield f"  The call {call.id} for {dollars(cents_of(call.amount))} would be {fate}."


def _figures(totals: Totals) -> dict[str, str]:
    amounts = {
        "requirement": dollars(totals.requirement),
        "credit support": dollars(totals.unsecured + totals.collateral),
        "shortfall": dollars(totals.shortfall),
    }
    return amounts | {name.replace("_", " "): str(getattr(totals, name)) for name in COUNTS}
