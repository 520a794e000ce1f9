"""A parameter that is passed over would give an answer to some other question."""

from collections.abc import Iterator

from fastapi import HTTPException, Request
from fastapi.dependencies.models import Dependant

from gridcredit.desk.access import AnyUser

_NAME_SHOWN = 60


async def only_known_parameters(request: Request) -> None:
    """Refuse a query that has a parameter which its route does not read."""
    if not request.query_params:
        return
    known = dict.fromkeys(_names(request.scope["route"].dependant))
    for name in request.query_params:
        if name not in known:
            takes = f"it takes {', '.join(known)}" if known else "it takes none"
            text = f"{name[:_NAME_SHOWN]!r} is not a parameter of this route; {takes}"
            raise HTTPException(422, text)


async def only_known_parameters_of_a_user(request: Request, _: AnyUser) -> None:
    """The same, once the token has been found good."""
    await only_known_parameters(request)


def _names(dependant: Dependant) -> Iterator[str]:
    yield from (field.alias for field in dependant.query_params)
    for each in dependant.dependencies:
        yield from _names(each)
