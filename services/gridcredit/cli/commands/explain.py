"""`gridcredit explain`."""

from datetime import datetime
from pathlib import Path

import click

from gridcredit.cli.books import ask_redis, books_of, events_option, finish, replay_of
from gridcredit.cli.options import DAY, rules_option
from gridcredit.cli.reading import nyiso_options
from gridcredit.cli.servers import server_options
from gridcredit.explain import Selection
from gridcredit.explain.history import parse_moment
from gridcredit.explain.parts import PARTS
from gridcredit.library.explaining import Question
from gridcredit.settings import Settings
from gridcredit.store.queries._past import read_history

_TOP_IN_TEXT = 10


@click.command()
@click.argument("customer")
@click.option(
    "--from", "start", type=parse_moment, metavar="TIME", help="Explain the change since."
)
@click.option("--to", "end", type=parse_moment, metavar="TIME", help="The change's end; else now.")
@click.option(
    "--at", type=parse_moment, metavar="TIME", help="The figures of that time, or a projection."
)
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
@nyiso_options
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
    question = Question(start, end, at, Selection(parts, day.date() if day else None, top, gaps))

    if files:
        replay = replay_of(files, rule_files, [customer], past=bool(question.since))
        answer = replay.answer(customer, question)
    elif since := question.since:
        answer = question.of_history(
            ask_redis(settings, lambda it: read_history(it, customer, since, recorded=recorded))
        )
    else:
        ledger, as_of, warnings = books_of(customer, settings, files, rule_files)
        answer = question.of_ledger(ledger, customer, as_of, warnings)
    finish(answer.render(form), answer.warnings)
