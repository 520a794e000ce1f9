"""Who is asking, and which customers they may see. Routes get a customer's name only from here."""

from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, Field

from gridcredit.desk.context import TheDesk
from gridcredit.desk.tokens import Role
from gridcredit.events.names import Name

_bearer = HTTPBearer(auto_error=False, description="Needed if the desk has a tokens file.")


class User(BaseModel):
    """Who is asking."""

    name: str | None = Field(description="Null on a desk without tokens.")
    role: Role
    customer: str | None = Field(description="The only customer that this user may see.")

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
    elif given and (holder := desk.tokens.holder_of(given.credentials)):
        user = User(name=holder.name, role=holder.role, customer=holder.customer)
    else:
        text = "the token is not known" if given else "send a token: Authorization: Bearer TOKEN"
        raise HTTPException(401, text, {"WWW-Authenticate": "Bearer"})
    request.state.is_staff = user.customer is None
    return user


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
