"""Answers that are files to keep or to send on."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal
from urllib.parse import quote

from fastapi import Response

from gridcredit.desk.freshness import Freshness
from gridcredit.files.safe_csv import Field, csv_bytes
from gridcredit.tariff.calendar import local_text

TableFormat = Literal["json", "csv"]
DocumentFormat = Literal["json", "text", "html", "csv"]

_KINDS = {"text": ("text/plain", "txt"), "html": ("text/html", "html"), "csv": ("text/csv", "csv")}
_DOCUMENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'; sandbox"


def also_as(*formats: str) -> dict[int | str, dict[str, Any]]:
    """Return what a route's `responses` needs to list its other formats."""
    return {200: {"content": {_KINDS[each][0]: {"schema": {"type": "string"}} for each in formats}}}


def file(
    content: bytes, format: str, title: str, customer: str | None, freshness: Freshness
) -> Response:
    """Return a download. Of a customer's name, only letters and digits get into the file's."""
    kind, ending = _KINDS[format]
    stem = re.sub(r"\W+", "-", f"{title} {customer or ''}").strip("-")[:80]
    plain = re.sub(r"[^A-Za-z0-9-]", "_", stem)
    names = f"filename=\"{plain}.{ending}\"; filename*=UTF-8''{quote(stem)}.{ending}"
    headers = {
        "Content-Disposition": f"attachment; {names}",
        "Content-Security-Policy": _DOCUMENT_POLICY,
        "Gridcredit-As-Of": freshness.as_of.isoformat() if freshness.as_of else "never",
        "Gridcredit-Stale": str(freshness.stale).lower(),
    }
    return Response(content, media_type=kind, headers=headers)


def table(
    rows: Iterable[Sequence[Field]], title: str, customer: str | None, freshness: Freshness
) -> Response:
    """Return a header and rows as CSV. Each row says how fresh it is, as headers are not saved."""
    header, *body = rows
    as_of = local_text(freshness.as_of.replace(microsecond=0)) if freshness.as_of else None
    stamp = as_of, "yes" if freshness.stale else "no"
    content = csv_bytes([(*header, "as_of", "stale"), *((*row, *stamp) for row in body)])
    return file(content, "csv", title, customer, freshness)
