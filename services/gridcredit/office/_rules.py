"""Put rule files in force: by a person's order, or as a monitor starts."""

import logging
from collections.abc import Sequence
from datetime import timedelta

from pydantic import ConfigDict, Field

from gridcredit.admission._rule_sets import RuleHistory, read_rule_history
from gridcredit.errors import InputError
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events._rule_set import OPENING_ID, RuleSet, is_opening, new_id
from gridcredit.files.rulebook import _names_in, _rules_in, rules_from_texts
from gridcredit.office._office import Office
from gridcredit.office._requests import Signed
from gridcredit.office._sending import Signature, login
from gridcredit.office.plan import Plan, Refused
from gridcredit.tariff.rules import RuleBook

log = logging.getLogger(__name__)

_TICK = timedelta(microseconds=1)


class RuleChange(Signed):
    """The rule files to put in place of the book's."""

    model_config = ConfigDict(extra="forbid")

    files: list[str] = Field([], description="The text of each.")


async def plan_rule_change(office: Office, request: RuleChange) -> Plan:
    history = await read_rule_history(office.database, await office.bus())
    events = _carried_over(office, history)
    before = history.ledger.market.rules
    change = _new_set(history, request.files, office.signature(request.signer, request.reason))
    if tuple(before.overlays) == change.files:
        raise Refused("those rules are in force already")
    replaced = f"{'; '.join(before.names)} ({before.fingerprint})"
    summary = f"The rules become {_names_in(change)}, in place of {replaced}"
    return _plan_of([*events, change], summary)


async def rules_at_start(office: Office, given: RuleBook, *, may_replace: bool) -> RuleBook:
    """Publish what the log lacks of a book's rules. Return those to give its monitors.

    The files in `given` open a book that has no record of its rules. A monitor's start
    `may_replace` a book's rules with them. A rebuild or a move may not, and reads the whole topic.
    """

    async def planned() -> tuple[RuleHistory, list[Event]]:
        bus = await office.bus()
        history = await read_rule_history(office.database, bus, whole=not may_replace)
        events = _carried_over(office, history)
        signed = office.signature(login(), "It was given with --rules.")
        is_new = history.stored is None and not history.sets
        if given.overlays and is_new:
            events.append(_new_set(history, given.overlays, signed, OPENING_ID))
        elif given.overlays and may_replace and not _was_in_force(history, given):
            events.append(_new_set(history, given.overlays, signed))
        return history, events

    history, events = await planned()
    if events:
        async with office.turn():  # Monitors that start together publish a set once.
            history, events = await planned()
            if events:
                await office.send(_plan_of(events, "The rules at a start"))
    in_force = history.ledger.market.rules
    if given.overlays and in_force.fingerprint != given.fingerprint:
        cause = "the book has replaced them" if may_replace else "the book has its own"
        log.warning(
            "the given rule files are not used, since %s. In force: %s. To put them in force, "
            "run `gridcredit rules set FILE...`",
            cause,
            "; ".join(in_force.names),
        )
    if opening := next(filter(is_opening, history.sets), None):
        return _rules_in(opening)
    return rules_from_texts(()) if given.overlays else given


def _was_in_force(history: RuleHistory, rules: RuleBook) -> bool:
    known = [history.ledger.market.rules, *map(_rules_in, history.sets)]
    return any(each.fingerprint == rules.fingerprint for each in known)


def _carried_over(office: Office, history: RuleHistory) -> list[Event]:
    """Return the event for rule files that only Redis has, if there are any."""
    if not history.stored or any(map(is_opening, history.sets)):
        return []
    signed = office.signature(
        "gridcredit", "The book was priced by them before it logged its rules."
    )
    return [_new_set(history, history.stored, signed, OPENING_ID)]


def _new_set(
    history: RuleHistory, files: Sequence[str], signed: Signature, id: str | None = None
) -> RuleSet:
    """Return a set that is timed after those that it replaces, and add it to the history."""
    replaced = (each for each in history.ledger.market.rule_sets() if not is_opening(each))
    event = RuleSet(
        type="rule_set",
        id=id or new_id(),
        time=max([signed.time, *(each.time + _TICK for each in replaced)]),
        files=tuple(files),
        by=signed.by,
        reason=signed.reason,
    )
    try:
        parse_event(message := event.model_dump_json().encode())
        _rules_in(event)
    except RejectedEvent as error:
        raise InputError(f"the rule files cannot be published: {error}") from None
    history.take(message)
    return event


def _plan_of(events: list[Event], summary: str) -> Plan:
    return Plan("", summary, events, needs_fence=True)
