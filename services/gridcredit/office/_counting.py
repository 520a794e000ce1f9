"""Done means counted: a plan is refused if the monitor would pass over one of its events."""

from datetime import timedelta

from gridcredit.admission._classify import Arrival, Verdict, classify
from gridcredit.events import Event, parse_event
from gridcredit.events.release import Release
from gridcredit.office.dossier import Dossier
from gridcredit.office.plan import Plan, Refused
from gridcredit.watch.policy import CLOCK_TOLERANCE

_JUST_AFTER = timedelta(seconds=1)


def check_counted(plan: Plan, dossier: Dossier) -> None:
    """Raise `Refused` if an event would be set aside, or would lose to a standing fact.

    One that is timed ahead only to follow a counted fact gets its author's release.
    """
    for place, event in enumerate(plan.events):
        by, is_ahead = getattr(event, "by", None), event.time > dossier.now + CLOCK_TOLERANCE
        if by and is_ahead and _follows_a_fact(event, plan, dossier):
            plan.releases[place] = Release(of=event.id, by=by, time=dossier.now)
    arrival = Arrival(dossier.ledger.market.closed, dossier.now)
    for message in plan.encoded():
        event = parse_event(message)
        verdict, cause = classify(dossier.ledger, event, message, arrival)
        if later := [it for it in dossier.rivals(event) if it.rank() > event.rank()]:
            cause = f"the later event {later[0].id} states the same fact"
        if later or verdict is not Verdict.ACCEPT:
            raise Refused(f"its {event.type} would not count, so nothing was sent: {cause}")


def _follows_a_fact(event: Event, plan: Plan, dossier: Dossier) -> bool:
    facts, own = dossier.rivals(event), {each.id for each in plan.events}
    if book := dossier.ledger.books.get(dossier.customer):
        for fact in book.inputs.own.winners():
            facts += dossier.rivals(fact) if fact.id in own else [fact]
    return any(event.time <= fact.time + _JUST_AFTER for fact in facts)
