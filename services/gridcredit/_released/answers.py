"""The models, typed dicts and `to_json` methods that now come from an answer's one declaration."""

from datetime import date
from types import GenericAlias
from typing import Any, get_args, get_origin

from pydantic import BaseModel, Field, create_model
from typing_extensions import TypedDict

from gridcredit.audit import statements
from gridcredit.desk.freshness import Freshness
from gridcredit.events._answers import Shape, as_json, model_of
from gridcredit.explain import parts, reconciliation, suspects
from gridcredit.library.looking_ahead import OutlookResult
from gridcredit.library.reconciling import Reconciliation
from gridcredit.tariff import working
from gridcredit.whatif import projection


def to_json(self: object) -> dict[str, Any]:
    return as_json(self)


def source_json(source: object) -> dict[str, Any]:
    return as_json(source)


def released(title: str, result: type, base: type[BaseModel] = Shape, /, **changed: Any) -> Any:
    """Return a result's model under its released name, with the types and defaults that it had."""
    fields: dict[str, Any] = {}
    for name, field in model_of(result).model_fields.items():
        if name == "from":
            fields["start"] = str, Field(alias="from")
        else:
            fields[name] = field.rebuild_annotation()
    return create_model(title, __base__=base, __doc__=result.__doc__, **fields | changed)


def list_of(model: type) -> Any:
    return GenericAlias(list, model)


def _as_typed_dict(hint: Any) -> Any:
    if get_origin(hint) in (list, dict):
        return get_origin(hint)[tuple(map(_as_typed_dict, get_args(hint)))]
    if not (isinstance(hint, type) and issubclass(hint, Shape)):
        return hint
    fields = {
        name: _as_typed_dict(_day_as_text(field.rebuild_annotation()))
        for name, field in hint.model_fields.items()
    }
    make: Any = TypedDict
    return make(f"{hint.__name__}Json", fields)


def _day_as_text(hint: Any) -> Any:
    return {date: str, date | None: str | None}.get(hint, hint)


Gap = released("Gap", working.Gap, kind=str)
Part = model_of(parts.Part)
Statement = model_of(statements.Statement)
CauseJson = _as_typed_dict(model_of(suspects.Suspect))
DifferenceJson = _as_typed_dict(model_of(reconciliation.Difference))
UnstatedJson = _as_typed_dict(model_of(reconciliation.Unstated))
ReconciliationJson = _as_typed_dict(model_of(Reconciliation))
Reconciled = _as_typed_dict(model_of(Reconciliation, freshness=Freshness))
DayJson = _as_typed_dict(model_of(projection._Day))
OutlookJson = _as_typed_dict(model_of(projection.Outlook))
OutlooksJson = _as_typed_dict(model_of(OutlookResult))
Outlooks = _as_typed_dict(model_of(OutlookResult, freshness=Freshness))
