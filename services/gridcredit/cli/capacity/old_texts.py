"""Say so when an answer rests on a text that is older than the dates asked about."""

from collections.abc import Iterable, Iterator
from dataclasses import is_dataclass
from datetime import date

from gridcredit.tariff.working import Step

_LAST_MONTH_OF_DRAFT = (2003, 4)
"""The end of the Capability Year that the draft was written for."""
_DRAFT = (
    "the steps marked Manual follow the January 2002 draft of the ICAP Manual. "
    "That text is old, and NYISO's present rules may differ"
)
_ATTACHMENT_J = (
    "the steps marked J follow an undated draft of the ICAP Manual's Attachment J. "
    "That text is old, and NYISO's present rules may differ"
)


def notes_on(steps: Iterable[Step], inputs: Iterable[object]) -> list[str]:
    """Return a note for each old text that the steps cite. Undated inputs count as today's."""
    cited = {step.section.split()[0] for step in steps}
    months = [(day.year, day.month) for day in _dates(inputs)]
    is_of_its_time = bool(months) and max(months) <= _LAST_MONTH_OF_DRAFT
    notes = {_DRAFT: "Manual" in cited and not is_of_its_time, _ATTACHMENT_J: "J" in cited}
    return [note for note, applies in notes.items() if applies]


def _dates(values: Iterable[object]) -> Iterator[date]:
    for value in values:
        if isinstance(value, date):
            yield value
        elif isinstance(value, list):
            yield from _dates(value)
        elif is_dataclass(value):
            yield from _dates(vars(value).values())
