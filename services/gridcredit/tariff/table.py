"""What every table of a rule set has in common."""

from decimal import Decimal
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Month = Annotated[int, Field(ge=1, le=12)]
Count = Annotated[int, Field(ge=0, le=1_000_000)]
Days = Annotated[int, Field(ge=0, le=3660)]
Span = Annotated[int, Field(ge=1, le=3660)]
Months = Annotated[int, Field(ge=0, le=120)]
YearsBack = Annotated[int, Field(ge=0, le=50)]
Coefficient = Annotated[Decimal, Field(max_digits=24, decimal_places=12)]
Factor = Annotated[Coefficient, Field(ge=0)]
Percent = Annotated[Coefficient, Field(ge=0, le=100)]


class Parameters(BaseModel):
    """Rule-set data. An unknown key is an error, so that a misspelt one cannot go unheeded."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Table(Parameters):
    """The parameters of one clause, with the section or order that they come from."""

    section: str = Field(min_length=1)


def one_for_each(keys: Any) -> AfterValidator:
    """Return a check that a mapping has every value of the literal type `keys`."""

    def check(given: dict[str, Any]) -> dict[str, Any]:
        if missing := [key for key in get_args(keys) if key not in given]:
            raise ValueError(f"needs a value for {', '.join(missing)} too")
        return given

    return AfterValidator(check)
