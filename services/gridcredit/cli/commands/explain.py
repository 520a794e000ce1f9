"""`gridcredit explain`."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import click

from gridcredit.cli.books import ask_redis, books_of, events_option, finish, from_files
from gridcredit.cli.options import DAY, rules_option
from gridcredit.cli.servers import server_options
from gridcredit.events import Event
from gridcredit.explain import Change, Entry, Explanation, History, Selection
from gridcredit.explain import explain as explain_now
from gridcredit.explain.change import explain_change
from gridcredit.explain.history import parse_moment
from gridcredit.explain.parts import PARTS
from gridcredit.settings import Settings
from gridcredit.store.past import read_history

_TOP_IN_TEXT = 10


@click.command()
@click.argument("customer")
@click.option(
    "--from", "start", type=parse_moment, metavar="TIME", help="Explain the change since."
)
@click.option("--to", "end", type=parse_moment, metavar="TIME", help="The change's end; else now.")
@click.option("--at", type=parse_moment, metavar="TIME", help="Explain the figures of that time.")
@click.option("--recorded", is_flag=True, help="Go by when the monitor recorded each event.")
@click.option(
    "--component",
    "parts",
    multiple=True,
    type=click.Choice(list(PARTS)),
    help="List only this. May be repeated.",
)
@click.option("--day", type=DAY, help="List only the positions of this market day.")
@click.option("--gaps", is_flag=True, help="List only the positions that have gaps.")
@click.option(
    "--top",
    type=click.IntRange(0),
    metavar="N",
    help=f"List the N largest; {_TOP_IN_TEXT} in text.",
)
@click.option("--all", "everything", is_flag=True, help="List them all, in text too.")
@click.option(
    "--format", "form", type=click.Choice(["text", "html", "csv", "json"]), default="text"
)
@click.option("--json", "as_json", is_flag=True, help="The same as --format json.")
@events_option
@rules_option
@server_options(kafka=False)
def command(
    customer: str,
    start: datetime | None,
    end: datetime | None,
    at: datetime | None,
    recorded: bool,
    parts: tuple[str, ...],
    day: datetime | None,
    gaps: bool,
    top: int | None,
    everything: bool,
    form: str,
    as_json: bool,
    files: tuple[Path, ...],
    rule_files: tuple[Path, ...],
    settings: Settings,
) -> None:
    """Explain a customer's requirement down to each formula, or a change in it by its causes.

    A TIME without an offset is New York's. Whatever is not listed is summed, so it all adds up.
    """
    from gridcredit.explain.formats import render

    for is_wrong, cause in (
        (end and not start, "--to needs --from"),
        (start and (at or day or gaps), "--at, --day and --gaps do not go with --from"),
        (recorded and not (start or at), "--recorded needs --from or --at"),
        (recorded and files, "--recorded needs Redis: files do not say when events were recorded"),
        (everything and top is not None, "give --all or --top, not both"),
    ):
        if is_wrong:
            raise click.UsageError(cause)
    form = "json" if as_json else form
    if top is None and form == "text" and not everything:
        top = _TOP_IN_TEXT
    selection = Selection(parts, day.date() if day else None, top, gaps)

    subject: Explanation | Change
    warnings: Sequence[str]
    if since := start or at:
        if files:
            history = _history_in(files, rule_files, customer)
        else:
            history = ask_redis(
                settings, lambda it: read_history(it, customer, since, recorded=recorded)
            )
        if start:
            subject = explain_change(history, start, end, parts=parts, top=top)
        else:
            ledger, warnings = history.ledger_at(since), history.doubts()
            subject = explain_now(ledger, customer, selection, as_of=since, warnings=warnings)
    else:
        ledger, as_of, warnings = books_of(customer, settings, files, rule_files)
        subject = explain_now(ledger, customer, selection, as_of=as_of, warnings=warnings)
    finish(render(subject, form), subject.warnings)


def _history_in(files: Sequence[Path], rule_files: Sequence[Path], customer: str) -> History:
    events: list[Event] = []
    ledger, _, warnings = from_files(files, rule_files, [customer], events.append)
    ledger.priced(customer)
    entries = [Entry(event.time, event) for event in events]
    return History(customer, ledger.market.rules, entries, warnings=warnings)
