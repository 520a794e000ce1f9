"""The shapes of the API's answers. Amounts are dollars, in strings of two decimals."""

from pydantic import BaseModel

from gridcredit.desk.freshness import Freshness
from gridcredit.events._answers import Shape as Shape


class Answer(Shape):
    """What every answer with figures has."""

    freshness: Freshness


class Refusal(BaseModel):
    """Why a request was not met."""

    error: str
