"""Events that come in as files, and what the book still lacks."""

import logging
from contextlib import nullcontext
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import JSONResponse

from gridcredit.desk.access import AnyUser, Staff
from gridcredit.desk.bodies import content_type, read_bytes
from gridcredit.desk.context import Desk, TheDesk
from gridcredit.desk.faults import _stale
from gridcredit.desk.files import file
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.models.figures import Customer
from gridcredit.desk.models.uploads import Files, Move, Preview, Steps
from gridcredit.desk.next_steps import next_steps
from gridcredit.desk.uploads._rows import judge_rows
from gridcredit.desk.uploads._senders import barred_to
from gridcredit.desk.uploads._uncounted import MOST_CHECKED, note_uncounted
from gridcredit.desk.uploads.outcome import Outcome
from gridcredit.desk.uploads.preview import UploadImpact, effect_of
from gridcredit.desk.uploads.reading import Upload
from gridcredit.events.catalog import CUSTOMER_TOPICS
from gridcredit.events.names import Name
from gridcredit.files.events import TEMPLATES
from gridcredit.files.events.blanks import blank
from gridcredit.files.events.options import ReadingOptions
from gridcredit.ledger import Totals
from gridcredit.library.notices import Notice
from gridcredit.office._versions import moves, version_of
from gridcredit.store.queries._board import read_progress
from gridcredit.tariff.calendar import NEW_YORK

log = logging.getLogger(__name__)
router = APIRouter(tags=["events"])

LARGEST_FILE = 100 << 20
_ENDINGS = {
    "application/x-ndjson": ".jsonl",
    "application/jsonl": ".jsonl",
    "application/json": ".json",
    "text/csv": ".csv",
    "text/tab-separated-values": ".tsv",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": ".xlsx",
    "application/vnd.ms-excel": "",
    "application/zip": ".zip",
    "application/octet-stream": "",
}
"""No form on another site can send one of these content types."""
_BINARY = {"schema": {"type": "string", "format": "binary"}}
_BODY: dict[str, Any] = {"required": True, "content": dict.fromkeys(_ENDINGS, _BINARY)}


@router.post("/events", response_model=Preview | Outcome, openapi_extra={"requestBody": _BODY})
async def send_events(
    request: Request,
    desk: TheDesk,
    user: AnyUser,
    name: Annotated[Name | None, Query(description="The file's name.")] = None,
    preview: Annotated[bool, Query(description="Only say what it would change.")] = False,
    again: Annotated[bool, Query(description="Take it anew even if it is a repeat.")] = False,
    final: Annotated[bool, Query(description="A TCC file is of the last round.")] = False,
    version: Annotated[
        Name | None, Query(description="A preview's. Refuse the file if it would now do otherwise.")
    ] = None,
) -> Response:
    """Take a file of events, and answer once they are durable. A bad row is rejected alone."""
    if user.role not in ("analyst", "feed"):
        raise HTTPException(403, "only an analyst's or a feed's token can send events")
    if (preview or version) and user.role == "feed":
        raise HTTPException(403, "a feed's token sees no figures, and so no preview")
    if (ending := _ENDINGS.get(content_type(request))) is None:
        usual = "application/x-ndjson, text/csv, or application/octet-stream for any file"
        raise HTTPException(415, f"send the file as the body, with the Content-Type {usual}")
    with desk.uploads.room(min(int(request.headers.get("content-length", 1 << 62)), LARGEST_FILE)):
        upload = Upload(
            name=name or f"upload{ending}",
            data=await read_bytes(request, LARGEST_FILE),
            by=user.name,
            options=ReadingOptions(desk.uploads.buses, final),
            again=again,
            barred=barred_to(user.role),
            has_token=user.name is not None,
        )
        if preview:
            return _answer(await _preview(desk, upload))
        async with desk.office.turn() if version else nullcontext():
            now = await _preview(desk, upload) if version else None
            if now and now.version != version and not now.repeat_of:
                text = "what it would do has changed since its preview, so nothing was added"
                return _stale(f"{upload.name}: {text}", now)
            outcome = await desk.uploads.take(await desk.bus(), upload, desk.clock())
    log.info("%s", outcome.summary())
    if outcome.accepted or outcome.skipped or outcome.repeat_of:
        return _answer(outcome)
    error = {"error": f"{upload.name}: holds no event that can be taken"}
    return JSONResponse(error | outcome.model_dump(mode="json"), 422)


@router.get("/files")
async def files(desk: TheDesk, user: Staff) -> Files:
    """The last files that came in, by any way."""
    inbox = desk.uploads.inbox
    return Files(
        files=await desk.uploads.recent(await desk.bus()),
        inbox=str(inbox.absolute()) if inbox and user.role == "analyst" else None,
        templates=sorted(path.stem for path in TEMPLATES.glob("*.csv")),
    )


@router.get("/template", response_class=Response)
async def template(desk: TheDesk, _: Staff, table: str) -> Response:
    """A table of events as CSV, with example rows to replace."""
    if (form := blank(table)) is None:
        raise HTTPException(404, f"no template is called {table!r}")
    return file(form.as_csv().encode(), "csv", table, None, await read_freshness(desk, None))


@router.get("/next-steps")
async def steps(desk: TheDesk, _: Staff) -> Steps:
    """What a new book still lacks."""
    today = datetime.fromtimestamp(desk.clock(), NEW_YORK).date()
    return Steps(steps=await desk.studies.run(lambda lane: next_steps(lane, today)))


def _answer(outcome: Outcome) -> Response:
    return Response(outcome.model_dump_json(), media_type="application/json")


async def _preview(desk: Desk, upload: Upload) -> Preview:
    contents = await desk.uploads.read(upload, desk.clock())
    earlier = await desk.uploads.taken_before(await desk.bus(), upload, contents)
    freshness, effect = await read_freshness(desk, None), UploadImpact({}, [], 0)
    if contents.messages and not earlier:
        await judge_rows(await desk.bus(), contents, again=upload.again)
        if len(contents.messages) <= MOST_CHECKED:
            await desk.office.read(lambda database: note_uncounted(database, contents))
        progress, doubts = await read_progress(desk.database), list[str]()
        unread = await desk.office.unread(progress, CUSTOMER_TOPICS, None, doubts)
        contents.warnings += [Notice("warning", upload.name, each) for each in doubts]
        effect = await desk.replays.run(lambda lane: effect_of(lane.database, contents, unread))
    accepted = 0 if earlier else len(contents.messages) - len(contents.skipped)
    changes = sorted(effect.changes.items(), key=lambda item: _gravity(*item[1]))
    outcome = Outcome.of(upload, contents, accepted, earlier.time if earlier else None)
    return Preview(
        **dict(outcome) | {"ignored": effect.ignored, "ignored_count": effect.ignored_count},
        freshness=freshness,
        changes=[_move(name, *its) for name, its in changes],
        version=version_of(contents.digest, accepted, effect.ignored_count, moves(effect.changes)),
    )


def _gravity(before: Totals | None, after: Totals | None) -> tuple[int, int]:
    def change(figure: str) -> int:
        return int(getattr(after, figure, 0) - getattr(before, figure, 0))

    return -change("shortfall"), -abs(change("requirement"))


def _move(name: str, *both: Totals | None) -> Move:
    before, after = (Customer.of(name, its, None) if its else None for its in both)
    return Move(customer=name, before=before, after=after)
