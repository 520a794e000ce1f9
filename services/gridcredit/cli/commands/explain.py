"""`gridcredit explain`."""

from datetime import datetime

import click

from gridcredit.cli._book import Book, book_options, recorded_option
from gridcredit.cli.books import finish
from gridcredit.cli.options import DAY
from gridcredit.explain import Selection
from gridcredit.explain.history import parse_moment
from gridcredit.explain.parts import PARTS
from gridcredit.library.explaining import Question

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
@recorded_option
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
@book_options(kafka=True)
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
    book: Book,
) -> None:
    """Explain a customer's requirement down to each formula, or a change in it by its causes.

    A TIME without an offset is New York's. Whatever is not listed is summed, so it all adds up.
    """
    for is_wrong, cause in (
        (end and not start, "--to needs --from"),
        (start and (at or day or gaps), "--at, --day and --gaps do not go with --from"),
        (recorded and not (start or at), "--recorded needs --from or --at"),
        (everything and top is not None, "give --all or --top, not both"),
    ):
        if is_wrong:
            raise click.UsageError(cause)
    form = "json" if as_json else form
    if top is None and form == "text" and not everything:
        top = _TOP_IN_TEXT
    question = Question(start, end, at, Selection(parts, day.date() if day else None, top, gaps))
    answer = book.explain(customer, question, recorded)
    finish(answer.render(form), answer.warnings)
