"""The answers of a check and of a stress test, as plain text."""

from collections.abc import Iterator, Sequence
from functools import partial

from gridcredit.events.figures import cents_of
from gridcredit.events.outputs import BidDecision
from gridcredit.files.terminal import columns, printable
from gridcredit.tariff.money import format_cents
from gridcredit.whatif.fit import Check
from gridcredit.whatif.scenarios import Scenario
from gridcredit.whatif.standing import headroom
from gridcredit.whatif.stressed import Stressed

_dollars = partial(format_cents, grouped=True)
_VERDICTS = {
    "fits": "The bids fit",
    "short": "The bids do not fit",
    "uncertain": "It cannot be said that the bids fit",
    "closed": "Some of the bids can no longer be made",
}


def check_text(answer: Check) -> str:
    """Return the verdict, its reasons, and the figures before and after."""
    lines = [f"{answer.customer}: {_VERDICTS[answer.verdict]}."]
    for verdict, text, bid in answer.reasons:
        label = "note" if verdict == "fits" else verdict
        lines.append(f"  {label}: {f'bid {bid}: ' if bid else ''}{text}")
    if answer.ruling.passes and not answer.fits:
        lines.append(f"  The gate would accept them all the same: {answer.ruling.text}.")
    before, after = answer.before, answer.after
    figures = [
        ("Requirement", before.requirement, after.requirement),
        *((f"  {moved.name}", moved.before, moved.after) for moved in answer.positions),
        ("Headroom", headroom(before, answer.markets), headroom(after, answer.markets)),
    ]
    if before.cts_reserve or after.cts_reserve:
        figures.append(("CTS reserve", before.cts_reserve, after.cts_reserve))
    rows = [(name, *map(_dollars, (old, new, new - old))) for name, old, new in figures]
    table = columns([("", "Before", "After", "Change"), *rows])
    return printable([*lines, "", *table, "", f"The limit that binds: {answer.binding}."])


def decision_text(decision: BidDecision) -> str:
    """Return the gate's decision, with its figures."""

    def dollars(amount: str) -> str:
        return _dollars(cents_of(amount))

    head = f"{decision.customer}: batch {decision.batch} is {decision.decision}"
    lines = [f"{head} ({decision.reason}): {decision.summary}."]
    lines += (f"  warning: {warning}" for warning in decision.warnings)
    if decision.pooled > 1:
        lines.append(f"  It was judged as one of {decision.pooled:,} batches.")
    rows = [
        ("Change" if decision.accepted else "Change asked for", dollars(decision.change)),
        *(
            (f"  bid {it.number} of {it.batch}, {it.bid}: {it.position}", dollars(it.amount))
            for it in decision.costliest
        ),
        ("Requirement", dollars(decision.requirement)),
        ("Headroom", dollars(decision.headroom)),
    ]
    if cents_of(decision.cts_reserve):
        rows.insert(-1, ("CTS reserve", dollars(decision.cts_reserve)))
    limit = decision.binding
    binds = f"The limit that binds: {limit.title}, {dollars(limit.used)} of {dollars(limit.limit)}."
    return printable([*lines, "", *columns(rows), "", binds])


def stress_text(scenario: Scenario, results: Sequence[Stressed], top: int | None) -> str:
    """Return a table of customers, and the `top` positions of each that is short or in doubt."""
    rows: list[tuple[str, ...]] = [
        (
            "Customer",
            "Requirement",
            "Already owed",
            "Caused",
            "Stressed",
            "Short now",
            "Would be short",
            "Not stressed",
        )
    ]
    for it in results:
        amounts = (
            it.before.requirement,
            it.already_owed,
            it.caused,
            it.after.requirement,
            it.before.shortfall,
            it.after.shortfall,
        )
        rows.append((it.customer, *map(_dollars, amounts), f"{len(it.unstressed) or ''}"))
    short = sum(bool(it.after.shortfall) for it in results)
    lines = [f"With {scenario}, {short} of {len(results)} would be short.", "", *columns(rows)]
    for it in results:
        if details := list(_details(it, top)):
            lines += ["", it.customer, *details]
    return printable(lines)


def _details(result: Stressed, top: int | None) -> Iterator[str]:
    yield from (f"  WARNING: {warning}" for warning in result.warnings)
    if result.before.unpriced:
        yield f"  unpriced positions, whose requirement may be higher: {result.before.unpriced:,}"
    if lacking := result.before.incomplete:
        yield f"  incomplete transactions or records, whose requirement may be higher: {lacking:,}"
    if result.after.shortfall:
        for name, held, owed, formula in result.exposed[:top]:
            yield f"  {name} would owe {_dollars(owed)}, and {_dollars(held)} is held: {formula}"
        if rest := result.exposed[len(result.exposed[:top]) :]:
            excess = _dollars(sum(it.owed - it.held for it in rest))
            yield f"  {len(rest):,} more would owe {excess} above what is held"
    for name, _, reason in result.unstressed[:top]:
        yield f"  NOT STRESSED: {name}: {reason}"
    if more := len(result.unstressed) - len(result.unstressed[:top]):
        yield f"  NOT STRESSED: {more:,} more"
