"""An explanation as plain text. Amounts stand on the left, so that they line up to be added."""

from collections.abc import Iterator

from gridcredit.events._answers import unrounded
from gridcredit.explain import wording
from gridcredit.explain.change import Cause, Change
from gridcredit.explain.parts import PARTS, figures
from gridcredit.explain.position import ExplainedPosition
from gridcredit.explain.statement import Explanation
from gridcredit.explain.wording import dollars, signed, when
from gridcredit.files.terminal import columns, printable

_EVENTS_SHOWN = 12


def as_text(subject: Explanation | Change) -> str:
    """Return the whole text."""
    cautions = [f"WARNING: {caution}" for caution in wording.cautions(subject)]
    body = _statement(subject) if isinstance(subject, Explanation) else _change(subject)
    return printable(
        [*wording.heading(subject), *cautions, "", *body, "", wording.footing(subject)]
    )


def _line(amount: str, depth: int, text: str) -> str:
    return f"{amount:>16}  {'  ' * depth}{text}"


def _statement(subject: Explanation) -> Iterator[str]:
    for label, [cents] in wording.summary(subject.totals):
        yield _line(dollars(cents), 0, label)
    for part in (*subject.requirement, *subject.support):
        yield from ("", f"{part.title} ({part.section}): {dollars(part.cents)}")
        for position in part.positions:
            yield from _position(position)
        yield from (_line(dollars(other.cents), 0, other.label) for other in part.others)


def _position(position: ExplainedPosition) -> Iterator[str]:
    yield _line(dollars(position.cents), 0, position.name)
    for step in position.steps:
        result = "" if step.amount is None else f" = {unrounded(step.amount)}"
        yield _line("", 1, f"{step.title} ({step.section})")
        yield _line("", 2, step.formula + result)
    for gap in position.gaps:
        yield _line("", 1, f"{gap.kind.replace('_', ' ').upper()}: {gap.detail}")
    yield from (_line("", 1, f"NOTE: {note}") for note in position.notes)
    if (earlier := len(position.sources) - _EVENTS_SHOWN) > 0:
        yield _line("", 1, f"from earlier events, which the other formats list: {earlier:,}")
    for source in position.sources[-_EVENTS_SHOWN:]:
        yield _line("", 1, f"from {when(source.time)} {source.type} {source.id}")


def _change(change: Change) -> Iterator[str]:
    before, after = figures(change.before), figures(change.after)
    rows: list[tuple[str, ...]] = [("", "Before", "After", "Change")]
    for label, (old, new) in wording.summary(change.before, change.after):
        rows.append((label, dollars(old), dollars(new), signed(new - old)))
    rows[2:2] = [
        (f"  {PARTS[key].title}", *map(dollars, pair), signed(pair[1] - pair[0]))
        for key in change.before.components
        if any(pair := (before[key], after[key]))
    ]
    yield from columns(rows)
    yield ""
    if not change.causes:
        yield "No event in this period moved the requirement or the credit support."
        return
    yield "Causes"
    for cause in change.causes:
        if cause.key != "support":
            yield _line(signed(cause.cents), 0, cause.title)
    yield _line(signed(change.cents), 0, "Change in the requirement")
    for cause in change.causes:
        yield from _cause(cause)


def _cause(cause: Cause) -> Iterator[str]:
    for part, cents in cause.parts.items():
        yield from ("", f"{cause.title} / {PARTS[part].title}: {signed(cents)}")
        for effect in cause.effects:
            if effect.part == part:
                event = f"{when(effect.at)} {effect.event.type} {effect.event.id}"
                yield _line(signed(effect.cents), 0, event)
                if effect.remark:
                    yield _line("", 1, effect.remark)
                yield _line("", 1, wording.some(effect.positions))
        if part in cause.rest:
            yield _line(signed(cause.rest[part]), 0, "events not shown")
