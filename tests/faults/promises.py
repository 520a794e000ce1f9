"""What must be true of the figures and the published messages once the faults are over."""

from collections import defaultdict

from gridcredit.events import parse_event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import LateEvent, Ledger
from gridcredit.ledger.ledger import owner_of
from gridcredit.ledger.totals import NO_FIGURES, Report

CALL_THRESHOLD_CENTS = 1_000_000


class Broken(AssertionError):
    """A promise does not hold."""


def require(holds, promise):
    if not holds:
        raise Broken(promise)


def from_scratch(messages):
    """Return the report of valid messages applied once, in order, and priced only at the end.

    It knows nothing of retractions but that they and their events are left out.
    """
    events = [(parse_event(message), b"gridcredit_release" in message) for message in messages]
    undone = {(owner_of(it), it.event) for it, _ in events if "retraction" in it.type}
    ledger, late = Ledger(load_rules()), 0
    for event, is_released in events:
        if "retraction" in event.type or (owner_of(event), event.id) in undone:
            continue
        try:
            (ledger.record if is_released else ledger.apply)(event)
        except LateEvent:
            late += 1
    return Report(ledger.totals(), late=late)


def check_figures(found, expected):
    for name in sorted(found.customers.keys() | expected.customers.keys()):
        got, wanted = found.customers.get(name), expected.customers.get(name)
        require(got == wanted, f"{name} is right to the cent: {got} should be {wanted}")


def check_requirements(published, expected, *, one_history=True):
    """The last message of each customer is the one that compaction keeps."""
    last = {message["customer"]: message for message in published}
    for name, totals in expected.customers.items():
        holds = last.get(name, {}).items() >= totals.to_json().items()
        require(holds, f"the last requirement published for {name} is its figure")
    for name in last.keys() - expected.customers.keys() if one_history else ():
        require(last[name]["gone"], f"the last requirement published for {name} says it is gone")


def check_copies(published, *identity):
    first = {}
    for message in published:
        key = tuple(message[field] for field in identity)
        require(first.setdefault(key, message) == message, f"all copies of {key} are the same")


def check_calls(published, expected, *, one_history=True, doubted=()):
    """Without `one_history`, two owners may have told different stories of one call.

    The call of a customer whose facts are held (`doubted`) or overdue may rightly be too high.
    """
    calls = defaultdict(lambda: defaultdict(list))
    for message in published:
        calls[message["customer"]][message["number"]].append(message)
    gone = dict.fromkeys(calls, NO_FIGURES)
    for name, totals in (gone | expected.customers).items():
        numbers = sorted(calls[name])
        require(numbers == list(range(1, len(numbers) + 1)), f"no call of {name} is missing")
        last = []
        for number in numbers:
            if one_history and last:
                require(last[0]["status"] == "cured", f"{name} has one call open at a time")
            messages = calls[name][number]
            require(len({each["id"] for each in messages}) == 1, f"call {number} has one id")
            revisions = {each["revision"] for each in messages}
            whole = revisions == set(range(1, len(revisions) + 1))
            require(whole, f"no revision of call {number} of {name} is missing")
            last = [each for each in messages if each["revision"] == len(revisions)]
        called = {int(each["amount"].replace(".", "")) for each in last} or {0}
        right = {totals.shortfall, *([0] if totals.shortfall <= CALL_THRESHOLD_CENTS else [])}
        if name in doubted or totals.overdue:
            right |= {cents for cents in called if cents > totals.shortfall}
        require(called & right, f"{name} is called for its shortfall: {called}, {totals.shortfall}")
    if one_history:
        check_copies(published, "id", "revision")
