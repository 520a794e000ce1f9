"""What every table of a rule set has in common."""

from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Month = Annotated[int, Field(ge=1, le=12)]
Count = Annotated[int, Field(ge=0, le=1_000_000)]
Coefficient = Annotated[Decimal, Field(max_digits=24, decimal_places=12)]
Factor = Annotated[Coefficient, Field(ge=0)]
Percent = Annotated[Coefficient, Field(ge=0, le=100)]


class Parameters(BaseModel):
    """Rule-set data. An unknown key is an error, so that a misspelt one cannot go unheeded."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Table(Parameters):
    """The parameters of one clause, with the section or order that they come from."""

    section: str = Field(min_length=1)
