"""The words that every format of an explanation shares."""

from collections.abc import Sequence
from datetime import datetime

from gridcredit.explain.change import Change
from gridcredit.explain.parts import PARTS, SUPPORT, figures
from gridcredit.explain.statement import Explanation
from gridcredit.ledger import Totals
from gridcredit.ledger.ahead import HELD_CONSTANT
from gridcredit.ledger.totals import COUNTS
from gridcredit.tariff.calendar import NEW_YORK
from gridcredit.tariff.money import format_cents

_NAMES_SHOWN = 3


def dollars(cents: int) -> str:
    """Write an amount with its thousands marked."""
    return format_cents(cents, grouped=True)


def signed(cents: int) -> str:
    """Write a change, with its sign."""
    return f"+{dollars(cents)}" if cents > 0 else dollars(cents)


def when(moment: datetime) -> str:
    """Write a time as it is in New York."""
    return f"{moment.astimezone(NEW_YORK):%Y-%m-%d %H:%M:%S %Z}"


def some(names: Sequence[str]) -> str:
    """List the first few names, and count the others."""
    more = len(names) - _NAMES_SHOWN
    return "; ".join(names[:_NAMES_SHOWN]) + (f"; and {more:,} more" if more > 0 else "")


def heading(subject: Explanation | Change) -> tuple[str, str]:
    """Return a title, and a line that says what time it is of."""
    if isinstance(subject, Explanation):
        moment = f"As of {when(subject.as_of)}" if subject.as_of else "After all events"
        if subject.as_of and subject.projected_from:
            moment = (
                f"Projected to {when(subject.as_of)} from the facts of {subject.projected_from}"
            )
        return f"Credit requirement of {subject.customer}", moment
    basis = "the time that each event was recorded" if subject.recorded else "each event's own time"
    period = f"From {when(subject.start)} to {when(subject.end)}, by {basis}"
    return f"Change in the credit requirement of {subject.customer}", period


def footing(subject: Explanation | Change) -> str:
    """Say what the figures are in, and which rules gave them."""
    rules = "; ".join(subject.rules)
    return f"Amounts are US dollars. Each position is rounded once, to the cent. Rules: {rules}."


def summary(*states: Totals) -> list[tuple[str, list[int]]]:
    """Return the headline figures, with each one's cents in each state."""
    rows = [
        ("Operating Requirement", [it.operating_requirement for it in states], True),
        ("Bidding Requirement", [it.bidding_requirement for it in states], False),
        ("Of these, needing collateral", [it.secured_requirement for it in states], False),
        *((PARTS[key].title, [figures(it)[key] for it in states], True) for key in SUPPORT),
        ("Shortfall", [it.shortfall for it in states], True),
        ("CTS reserve, not in the requirement", [it.cts_reserve for it in states], False),
    ]
    for market in sorted({market for it in states for market in it.market_shortfalls}):
        lacking = [it.market_shortfalls.get(market, 0) for it in states]
        rows.append((f"Short by allocation: {market}", lacking, False))
    return [(label, cents) for label, cents, always in rows if always or any(cents)]


def cautions(subject: Explanation | Change) -> list[str]:
    """Return all that the reader must know before relying on the figures."""
    if isinstance(subject, Explanation):
        states = {"Gaps": subject.totals}
    else:
        states = {"Gaps at the start": subject.before, "Gaps at the end": subject.after}
    found = list(subject.warnings)
    if isinstance(subject, Explanation) and subject.projected_from:
        found.append(f"This is a projection. Held constant: {' '.join(HELD_CONSTANT)}")
    for label, totals in states.items():
        counts = ((getattr(totals, name), name.replace("_", " ")) for name in COUNTS)
        if gaps := ", ".join(f"{count:,} {name}" for count, name in counts if count):
            caution = f"{label}: {gaps}."
            if totals.unpriced or totals.incomplete or totals.conflicts or totals.overdue:
                caution += " The requirement may be higher."
            found.append(caution)
    return found
