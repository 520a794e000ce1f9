"""The forms in which an explanation can be sent."""

import json

from gridcredit.explain.as_csv import as_csv
from gridcredit.explain.as_html import as_html
from gridcredit.explain.as_text import as_text
from gridcredit.explain.change import Change
from gridcredit.explain.statement import Explanation

MEDIA_TYPES = {
    "text": "text/plain; charset=utf-8",
    "html": "text/html; charset=utf-8",
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
}


def render(subject: Explanation | Change, form: str) -> bytes:
    """Return an explanation in one of the forms of `MEDIA_TYPES`."""
    if form == "csv":
        return as_csv(subject)
    if form == "json":
        return json.dumps(subject.to_json(), indent=1).encode() + b"\n"
    return {"text": as_text, "html": as_html}[form](subject).encode()
