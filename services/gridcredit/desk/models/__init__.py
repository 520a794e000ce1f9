"""The shapes of the API's answers. Amounts are dollars, in strings of two decimals."""

from pydantic import BaseModel, ConfigDict

from gridcredit.desk.freshness import Freshness


class Shape(BaseModel):
    """Fields may be added in later releases."""

    model_config = ConfigDict(extra="allow")


class Answer(Shape):
    """What every answer with figures has."""

    freshness: Freshness


class Refusal(BaseModel):
    """Why a request was not met."""

    error: str


class Gap(Shape):
    """A fact that is missing or doubtful."""

    kind: str
    detail: str
