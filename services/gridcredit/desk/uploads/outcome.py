"""What the sender of a file is told."""

from datetime import datetime
from typing import Self

from pydantic import BaseModel, Field

from gridcredit.desk.uploads.reading import Contents, Upload
from gridcredit.library.notices import Notice
from gridcredit.tariff.calendar import local_text

_IGNORED_SHOWN = 1000
_UPLOADED_AGAIN = (
    "if this upload went to NYISO again after a change or a deletion, its bids are not counted "
    "again yet; send NYISO's response, or state the file anew on the desk"
)


class Remark(BaseModel):
    """Something said of one row."""

    place: str = Field(description="The file or sheet, and the line or row.")
    cause: str

    @classmethod
    def of(cls, notice: Notice) -> Self:
        place, cause = (it.encode(errors="replace").decode() for it in notice[1:])
        return cls(place=place, cause=cause)


class Outcome(BaseModel, extra="allow"):
    """What became of a file."""

    name: str
    accepted: int = Field(description="How many events were made durable: 0 for a repeat.")
    repeat_of: datetime | None = Field(description="When the same file was taken, if it was.")
    rejected: list[Remark]
    warnings: list[Remark]
    ignored: list[Remark] = Field(
        [], description="The first valid events that are skipped, held, late or outranked."
    )
    ignored_count: int = 0
    skipped: int = Field(0, description="How many of those were not sent, and are not `accepted`.")

    @classmethod
    def of(
        cls, upload: Upload, contents: Contents, accepted: int, repeat_of: datetime | None
    ) -> Self:
        warnings = list(map(Remark.of, contents.warnings))
        if repeat_of and contents.has_mis_upload:
            warnings.append(Remark(place=upload.name, cause=_UPLOADED_AGAIN))
        uncounted = {} if repeat_of else contents.uncounted
        ignored = [
            Remark.of(Notice("warning", contents.places[number], uncounted[number]))
            for number in sorted(uncounted)[:_IGNORED_SHOWN]
        ]
        return cls(
            name=upload.name,
            accepted=accepted,
            repeat_of=repeat_of,
            rejected=list(map(Remark.of, contents.rejected)),
            warnings=warnings,
            ignored=ignored,
            ignored_count=len(uncounted),
            skipped=0 if repeat_of else len(contents.skipped),
        )

    def _with_warning(self) -> Self:
        """Tell a program that reads only `warnings` of what does not count."""
        if self.ignored:
            first, others = self.ignored[0], self.ignored_count - 1
            more = f". {others:,} more do not count; see `ignored`" if others else ""
            self.warnings.append(
                Remark(place=first.place, cause=f"not counted: {first.cause}{more}")
            )
        return self

    def is_doubtful_repeat(self) -> bool:
        """Tell whether it is an MIS upload that may truly have been made twice."""
        return any(remark.cause == _UPLOADED_AGAIN for remark in self.warnings)

    def summary(self) -> str:
        """Say it in a line."""
        if self.repeat_of:
            taken = local_text(self.repeat_of.replace(microsecond=0))
            said = f"{self.name}: the same file was taken at {taken}, so nothing has changed"
            return f"{said}; {_UPLOADED_AGAIN}" if self.is_doubtful_repeat() else said
        said = f"{self.name}: {self.accepted:,} events taken, {len(self.rejected):,} rejected"
        return f"{said}, {self.ignored_count:,} not counted" if self.ignored else said
