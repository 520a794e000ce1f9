"""`gridcredit retract`."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from gridcredit.cli.books import ask_redis, events_option
from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import json_option, rules_option
from gridcredit.cli.reading import EventFiles, nyiso_options
from gridcredit.cli.retracting import offer, plan_json, planned, show, yes_option
from gridcredit.cli.servers import server_options
from gridcredit.cli.signing import checked_as, signature_options
from gridcredit.events import Event
from gridcredit.events.names import Name
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger.ledger import owner_of
from gridcredit.library.applying import apply_events
from gridcredit.settings import Settings
from gridcredit.store.actions import Signature, retractions
from gridcredit.store.layout._keys import MARKET_OWNER
from gridcredit.whatif.retracting import Found, Plan, Search, left_standing, take_back


@click.command()
@click.argument("ids", nargs=-1)
@click.option("--customer", callback=checked_as(Name), help="Look only at this one's events.")
@click.option("--market", is_flag=True, help="Look only at the market's events.")
@click.option("--all", "everything", is_flag=True, help="Every event of the --customer.")
@signature_options(needs_reason=True)
@click.option(
    "--anyway", is_flag=True, help="Go on if no kept event has the id, or its day is deleted."
)
@yes_option
@json_option
@events_option
@nyiso_options
@rules_option
@server_options()
def command(
    ids: tuple[str, ...],
    customer: str | None,
    market: bool,
    everything: bool,
    signed: Signature,
    anyway: bool,
    yes: bool,
    as_json: bool,
    files: tuple[Path, ...],
    rule_files: tuple[Path, ...],
    settings: Settings,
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
    for id in ids:
        checked_as(Name)(None, None, id)
    search = Search(ids, MARKET_OWNER if market else customer, anyway=anyway)
    if not files:
        plan = ask_redis(settings, lambda database: planned(database, search))
        offer(plan, settings, signed, yes=yes, as_json=as_json)
        return
    plan = _from_files(files, rule_files, search)
    events = retractions(plan.targets, signed)
    if as_json:
        click.echo(json.dumps(plan_json(plan, events, sent=False), indent=1))
    else:
        show(plan, err=True)
        click.echo("\n".join(each.model_dump_json() for each in events))


class _Searched(EventFiles):
    """Notes each match as it is read. One that is not then handed to `came_in_time` was late."""

    def __init__(self, files: Sequence[Path], search: Search) -> None:
        super().__init__(files)
        self._search = search
        self._waiting: bytes | None = None

    def __iter__(self) -> Iterator[tuple[Event, bytes]]:
        for event, message in super().__iter__():
            self._waiting = message
            yield event, message
            if self._waiting and self._search.wants(owner_of(event), event.id):
                self._search.add(Found.of(event, message, "late"), message)

    def came_in_time(self, event: Event) -> None:
        self._search.see(event, self._waiting or b"")
        self._waiting = None


def _from_files(files: Sequence[Path], rule_files: Sequence[Path], search: Search) -> Plan:
    events = _Searched(files, search)
    applied = apply_events(events, load_rules(rule_files), each=events.came_in_time)
    plan, before = search.plan(), applied.ledger.totals()
    plan.warnings += left_standing(applied.ledger, plan.targets)
    take_back(applied.ledger, plan.targets)
    plan.compare(before, applied.ledger.totals())
    plan.warnings += applied.doubts
    return plan
