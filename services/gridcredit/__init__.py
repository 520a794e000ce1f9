"""A streaming monitor of NYISO credit requirements, and a library that gives the same figures.

    book = gridcredit.replay("events.jsonl")
    book.report()

Each name is imported when it is first used, so that importing the package is quick.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from gridcredit._moves import keep_old_paths as _keep_old_paths

_keep_old_paths()

_HOMES = {
    "CheckResult": "library.checking",
    "ExplainResult": "library.explaining",
    "GridcreditError": "errors",
    "GridcreditWarning": "library.notices",
    "InputError": "errors",
    "Notice": "library.notices",
    "OutlookResult": "library.looking_ahead",
    "RatesEvent": "library.rates",
    "Reconciliation": "library.reconciling",
    "Replay": "library.replay",
    "StateError": "errors",
    "StressResult": "library.stressing",
    "Unavailable": "errors",
    "UnknownCustomer": "ledger",
    "rates": "library.rates",
    "replay": "library.replay",
}

__all__ = [
    "CheckResult",
    "ExplainResult",
    "GridcreditError",
    "GridcreditWarning",
    "InputError",
    "Notice",
    "OutlookResult",
    "RatesEvent",
    "Reconciliation",
    "Replay",
    "StateError",
    "StressResult",
    "Unavailable",
    "UnknownCustomer",
    "__version__",
    "rates",
    "replay",
]

if TYPE_CHECKING:
    from gridcredit.errors import GridcreditError, InputError, StateError, Unavailable
    from gridcredit.ledger import UnknownCustomer
    from gridcredit.library.checking import CheckResult
    from gridcredit.library.explaining import ExplainResult
    from gridcredit.library.looking_ahead import OutlookResult
    from gridcredit.library.notices import GridcreditWarning, Notice
    from gridcredit.library.rates import RatesEvent, rates
    from gridcredit.library.reconciling import Reconciliation
    from gridcredit.library.replay import Replay, replay
    from gridcredit.library.stressing import StressResult

    __version__: str
else:  # Hidden from type checkers, which would let it excuse any misspelt name.

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _import_module("importlib.metadata").version(__name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__} - {"TYPE_CHECKING"})
