"""Who is asking, and which customers they may see. Routes get a customer's name only from here."""

from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, Field, ValidationError

from gridcredit.desk.context import TheDesk
from gridcredit.desk.oidc import NotSignedIn
from gridcredit.desk.tokens import Role, Tokens
from gridcredit.events.names import Name
from gridcredit.tariff.calendar import local_text

_bearer = HTTPBearer(auto_error=False, description="Needed if the desk has a tokens file.")


class User(BaseModel):
    """Who is asking."""

    name: Name | None = Field(description="Null on a desk without tokens.")
    role: Role
    customer: Name | None = Field(description="The only customer that this user may see.")

    def narrowed(self, customer: str | None) -> str | None:
        """Return the customer that a request is about, or `None` for all that there are."""
        if self.customer is not None and customer not in (None, self.customer):
            raise HTTPException(403, f"this token sees only {self.customer}")
        return self.customer or customer

    def one(self, customer: str | None) -> str:
        """As `narrowed`, for a request that must be about one customer."""
        if (name := self.narrowed(customer)) is None:
            raise HTTPException(422, "customer: is missing")
        return name


async def _user(
    request: Request,
    desk: TheDesk,
    given: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> User:
    if desk.tokens is None:
        user = User(name=None, role="analyst", customer=None)
    else:
        try:
            user = await _bearer_of(desk.tokens, given.credentials if given else None, desk.clock())
        except NotSignedIn as error:
            raise HTTPException(401, str(error), {"WWW-Authenticate": "Bearer"}) from None
    request.state.is_staff = user.customer is None
    return user


async def _bearer_of(tokens: Tokens, token: str | None, now: float) -> User:
    if not token:
        raise NotSignedIn("send a token: Authorization: Bearer TOKEN")
    if holder := tokens.holder_of(token, now):
        return User(name=holder.name, role=holder.role, customer=holder.customer)
    if (entry := tokens.entry_of(token)) and entry.expires:
        raise NotSignedIn(f"the token expired on {local_text(entry.expires)}")
    if token.count(".") != 2 or not (provider := tokens.provider()):
        raise NotSignedIn("the token is not known")
    try:
        return User(**await provider.holder_of(token, now))
    except ValidationError:
        raise NotSignedIn("the provider gives a name that the desk cannot record") from None


AnyUser = Annotated[User, Depends(_user)]


async def _reader(user: AnyUser) -> User:
    if user.role == "feed":
        raise HTTPException(403, "a feed's token can only send events")
    return user


TheUser = Annotated[User, Depends(_reader)]


async def _staff(user: TheUser) -> User:
    if user.customer is not None:
        raise HTTPException(403, f"this token sees only {user.customer}")
    return user


Staff = Annotated[User, Depends(_staff)]


async def _analyst(user: TheUser) -> User:
    if user.role != "analyst":
        raise HTTPException(403, "only an analyst can do that")
    return user


Analyst = Annotated[User, Depends(_analyst)]


async def _some(
    user: TheUser, customer: Annotated[Name | None, Query(description="Only this one.")] = None
) -> str | None:
    return user.narrowed(customer)


async def _one(
    user: TheUser,
    customer: Annotated[Name | None, Query(description="Needed but for its own token.")] = None,
) -> str:
    return user.one(customer)


SomeCustomers = Annotated[str | None, Depends(_some)]
OneCustomer = Annotated[str, Depends(_one)]
