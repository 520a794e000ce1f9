"""An answer is declared once, on the class that its calculation returns.

`@answer` names the attributes that its JSON has, and their annotations say how each is written.
`as_json` writes it for the library and the commands, and `model_of` describes it for the API.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import cache, reduce
from operator import attrgetter, or_
from types import GenericAlias, NoneType
from typing import Annotated, Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

from pydantic import BaseModel, ConfigDict, create_model

from gridcredit.events.figures import Dollars, Figures, Totals
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.working import Amount, show

_Result = TypeVar("_Result", bound=type)
_Function = Callable[[Any], Any]
_LISTS = list, tuple, Sequence


class Shape(BaseModel):
    """Fields may be added in later releases."""

    model_config = ConfigDict(extra="allow")


class Written(NamedTuple):
    """How a value goes into JSON: its type there, and the function that writes it."""

    kind: Any
    write: _Function


def unrounded(amount: Amount | None) -> str:
    """Write a step's dollars with two places, or more if it has them."""
    if amount is None:
        return ""
    whole, _, part = show(amount).partition(".")
    return f"{whole}.{part:0<2}"


Cents = Annotated[int, Written(Dollars, format_cents)]
_WRITTEN: dict[object, Written] = {
    date: Written(date, date.isoformat),
    datetime: Written(str, local_text),
    Amount: Written(str, lambda amount: unrounded(amount).replace(",", "")),
    Totals: Written(Figures, Totals.to_json),
}
_DECLARED: dict[type, str] = {}


def answer(fields: str) -> Callable[[_Result], _Result]:
    """Declare a class's JSON, in order, as in `"name, cents as amount, row.day"`.

    A named tuple that shows all its fields under their own names needs no declaration.
    """

    def declare(result: _Result) -> _Result:
        _DECLARED[result] = fields
        return result

    return declare


def as_json(result: Any, **written: Any) -> dict[str, Any]:
    """Return a result's JSON. The caller may have `written` some of its fields itself."""
    return {
        name: written[name] if name in written else write(read(result))
        for name, read, write in _writers(result.__class__)
    }


@cache
def model_of(result: type, base: type[BaseModel] = Shape, **more: Any) -> Any:
    """Return the model of a result's JSON. Its fields come after those of `base`, then `more`."""
    fields: dict[str, Any] = {name: _json_type(hint) for name, _, hint in _fields(result)}
    name = result.__name__.lstrip("_")
    return create_model(name, __base__=base, __doc__=result.__doc__, **fields, **more)


def _fields(result: Any) -> Iterator[tuple[str, str, Any]]:
    """Yield each field's name in JSON, the attribute that it shows, and that one's annotation."""
    declared = next((_DECLARED[kind] for kind in result.__mro__ if kind in _DECLARED), None)
    for field in declared.split(", ") if declared else result._fields:
        path, _, name = field.partition(" as ")
        steps = path.split(".")
        yield name or steps[-1], path, reduce(_annotation, steps, result)


def _annotation(owner: type, name: str) -> Any:
    if isinstance(member := getattr(owner, name, None), property):
        return get_type_hints(member.fget, include_extras=True)["return"]
    return get_type_hints(owner, include_extras=True)[name]


@cache
def _writers(result: type) -> list[tuple[str, _Function, _Function]]:
    return [(name, attrgetter(path), _writer(hint)) for name, path, hint in _fields(result)]


def _writer(hint: Any) -> _Function:
    if written := _written(hint):
        return written.write
    if NoneType in get_args(hint):
        write = _writer(_not_none(hint))
        return lambda value: None if value is None else write(value)
    if get_origin(hint) in _LISTS:
        write = _writer(get_args(hint)[0])
        return lambda values: [write(each) for each in values]
    if get_origin(hint) is Mapping:
        write = _writer(get_args(hint)[1])
        return lambda values: {key: write(each) for key, each in values.items()}
    return as_json if _is_result(hint) else lambda value: value


def _json_type(hint: Any) -> Any:
    if written := _written(hint):
        return written.kind
    if NoneType in get_args(hint):
        return _json_type(_not_none(hint)) | None
    if get_origin(hint) in _LISTS:
        return GenericAlias(list, _json_type(get_args(hint)[0]))
    if get_origin(hint) is Mapping:
        return GenericAlias(dict, (str, _json_type(get_args(hint)[1])))
    return model_of(hint) if _is_result(hint) else hint


def _written(hint: Any) -> Written | None:
    marks = (each for each in get_args(hint) if isinstance(each, Written))
    return next(marks, _WRITTEN.get(hint))


def _not_none(hint: Any) -> Any:
    return reduce(or_, (each for each in get_args(hint) if each is not NoneType))


def _is_result(hint: Any) -> bool:
    return hint in _DECLARED or hasattr(hint, "_fields")
