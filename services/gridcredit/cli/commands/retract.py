"""`gridcredit retract`."""

import json
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

import click

from gridcredit.cli._book import Book, book_options
from gridcredit.cli._what_if import rules_asked
from gridcredit.cli.changing import _NAME
from gridcredit.cli.logs import start_logging
from gridcredit.cli.reading import _BookFiles
from gridcredit.cli.retracting import (
    _retract,
    _retraction_options,
    plan_json,
    show,
)
from gridcredit.events import Event
from gridcredit.ledger.ledger import owner_of
from gridcredit.library.applying import apply_events
from gridcredit.office._retractions import TypedRetraction, retractions
from gridcredit.office._sending import Signature
from gridcredit.whatif.retracting import Found, Plan, Search, left_standing, take_back


@click.command()
@click.argument("ids", nargs=-1, type=_NAME)
@click.option("--customer", type=_NAME, help="Look only at this one's events.")
@click.option("--market", is_flag=True, help="Look only at the market's events.")
@click.option("--all", "everything", is_flag=True, help="Every event of the --customer.")
@click.option("--anyway", is_flag=True, help="Go on if no event in Redis has the id.")
@_retraction_options
@book_options(kafka=True)
def command(
    ids: tuple[str, ...],
    customer: str | None,
    market: bool,
    everything: bool,
    by: str,
    reason: str,
    anyway: bool,
    yes: bool,
    preview: bool,
    as_json: bool,
    book: Book,
    version: str | None = None,
) -> None:
    """Take events back, so that they count as never sent.

    It shows every event that has one of the IDS and what would move, and asks before it sends.
    With no terminal and no --yes it only shows. With --events it sends nothing, and prints the
    lines to add to your files.
    """
    start_logging()
    if customer and market:
        raise click.UsageError("give either --customer or --market")
    if bool(ids) == everything or (everything and not customer):
        raise click.UsageError("give the events' ids, or --all with --customer")
    request = TypedRetraction(
        events=list(ids), customer=customer, market=market, anyway=anyway, by=by, reason=reason
    )
    if not book.files:
        _retract(request, book.settings, yes=yes, preview=preview, as_json=as_json, version=version)
        return
    plan = _from_files(book, request.search())
    events = retractions(plan.targets, Signature(by, datetime.now(UTC), reason))
    if as_json:
        click.echo(json.dumps(plan_json(plan, events, sent=False), indent=1))
    else:
        show(plan, err=True)
        click.echo("\n".join(each.model_dump_json() for each in events))


class _Searched(_BookFiles):
    """Notes each match as it is read. One that does not reach `came_in_time` was set aside."""

    def __init__(self, files: Sequence[Path], search: Search) -> None:
        super().__init__(files)
        self._search = search
        self._waiting: bytes | None = None

    def __iter__(self) -> Iterator[tuple[Event, bytes]]:
        for event, message in super().__iter__():
            self._waiting = message
            yield event, message
            if self._waiting and self._search.wants(owner_of(event), event.id):
                found = Found.of(event, message, "held" if self.is_held else "late")
                self._search.add(found, message)

    def came_in_time(self, event: Event) -> None:
        self._search.see(event, self._waiting or b"")
        self._waiting = None


def _from_files(book: Book, search: Search) -> Plan:
    events = _Searched(book.files, search)
    applied = apply_events(events, rules_asked(book.rule_files), each=events.came_in_time)
    plan, before = search.plan(), applied.ledger.totals()
    plan.warnings += left_standing(applied.ledger, plan.targets)
    take_back(applied.ledger, plan.targets)
    plan.compare(before, applied.ledger.totals())
    plan.warnings += applied.doubts
    return plan
