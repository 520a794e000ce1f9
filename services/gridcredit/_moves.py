"""Where released modules and names now live. This table alone keeps their old paths working."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

_PRICE_READERS = (
    "amounts ancillary archive batches cells clock hours layout markets origins overlaps places "
    "reader sheets sources stamps wording"
)

MODULES = {
    "collector": "runtime.collector",
    "embedded": "runtime.embedded",
    "faust_app": "runtime.faust_app",
    "probes": "runtime.probes",
    "supervisor": "runtime.supervisor",
    "notifier.mail": "runtime.mail",
    "eventfiles": "files.events",
    "respell": "files.respell",
    "rulebook": "files.rulebook",
    "safe_csv": "files.safe_csv",
    "spelling": "files.spelling",
    "tables": "files.tables",
    "terminal": "files.terminal",
    "text": "files.text",
    "zips": "files.zips",
    "history.activations": "files.activations",
    "history.prices": "files.prices.frame",
    **{f"history.{name}": f"files.prices.{name}" for name in _PRICE_READERS.split()},
}
"""Each old path with its new one. A package takes its modules along."""

NAMES = {
    "files.events.cells": {"ALIASES": "files.events.forms:ALIASES"},
    "ledger.charge": {"Known": "ChargeInputs", "ChargePosition.known": "inputs"},
    "ledger.trades": {"Unbid": "AwaitingBid"},
    "ledger.settlements": {"Owed": "NetOwed"},
    "ledger.position": {"Stale": "StalePositions"},
    "notifier.feed": {"Brought": "AgentMessage"},
    "explain.position": {"Worked": "ExplainedPosition"},
    "store.head": {"Head": "CustomerHead"},
    "whatif.sandbox": {"Moved": "TouchedPosition"},
    "whatif.stressed": {"Exposed": "ExposedPosition", "Unstressed": "UnstressedPosition"},
    "explain.history": {"Forgotten": "HistoryDeleted"},
    "whatif.losses": {"Lacking": "CannotStress"},
    "whatif.scenarios": {"Outlook": "HourSpread"},
    "tariff.inputs": {
        "Transaction.dam": "dam_curve",
        "Transaction.ham": "ham_curve",
        "Transaction.cts": "cts_mw",
        "Transaction.scheduled": "scheduled_mwh",
        "Transaction.actual": "actual_mwh",
    },
    "tariff.imports": {"import_requirement": "import_credit_requirement(t, bus, exempt, work)"},
    "tariff.wheels": {"wheel_requirement": "wheels_through_requirement(t, source, sink, work)"},
    "tariff.curves": {
        "worst": "maximum_payment(blocks, less)",
        "show_worst": "show_payment(most, less)",
    },
    "tariff.flowed": {
        "has_flowed": "is_hour_complete(t, dam, rt, work)",
        "await_facts": "note_missing_facts(t, dam, rt, work)",
        "stage_4": "completed_hour_requirement(t, stage_2, rt, section, work)",
    },
    "tariff.tcc_terms": {"Cleared": "ClearingPrice"},
    "tariff.tcc_stages": {"Final": "FinalRound"},
    "capacity.least_cost": {"Tested": "ReliabilityCase", "Chosen": "ChosenLevel"},
    "capacity.special_case": {"Qualified": "QualifiedCapacity"},
    "capacity.requirements": {"Rated": "ResourceRatings"},
    "capacity.shares": {"Required": "MinimumUcap"},
    "capacity.control_area": {"Supplied": "MonthSupplied", "Actual": "AreaHour"},
    "capacity.deficiency": {"Certified": "CertifiedUcap"},
    "capacity.triggering": {"InForce": "RequirementInForce"},
    "capacity.elections": {"Modelled": "ModelledElection"},
    "ledger.book": {"Book.known": "inputs"},
    "monitor.outbox": {"Outbox.strange": "sent_by_others"},
}
"""By a module's present path, each old name with its new one. `other.module:name` has left it.

A function whose arguments were renamed too is followed by their old names, in order.
"""


class _Finder:
    """Answers for the paths in the tables, and leaves every other import alone."""

    @staticmethod
    def find_spec(
        fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not fullname.startswith("gridcredit."):
            return None
        name = fullname.removeprefix("gridcredit.")
        for old, new in MODULES.items():
            if f"{name}.".startswith(f"{old}."):
                return _moved(fullname, f"gridcredit.{new}{name.removeprefix(old)}")
        spec = PathFinder.find_spec(fullname, path) if name in NAMES else None
        if spec and spec.origin:
            spec.loader = _WithOldNames(fullname, spec.origin)
        return spec


def _moved(old: str, new: str) -> ModuleSpec | None:
    from importlib.util import find_spec

    found = find_spec(new)
    return found and ModuleSpec(old, _Alias(new, found.origin or ""))


class _Alias(SourceFileLoader):
    """Both paths give one module, so that its classes and its caches exist once."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self.name)


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        names = NAMES[self.name.removeprefix("gridcredit.")]
        for old, new in names.items():
            if "." in old:
                owner, member = old.split(".")
                setattr(getattr(module, owner), member, _RenamedMember(new))

        def old_name(name: str) -> object:
            if name not in names:
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            home, _, new = names[name].rpartition(":")
            new, _, arguments = new.removesuffix(")").partition("(")
            found = getattr(import_module(f"gridcredit.{home}") if home else module, new)
            return _with_old_arguments(found, arguments.split(", ")) if arguments else found

        vars(module)["__getattr__"] = old_name


def _with_old_arguments(function: Callable[..., object], names: list[str]) -> object:
    from inspect import Parameter, Signature

    old = Signature([Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in names])

    def call(*positional: object, **named: object) -> object:
        return function(*old.bind(*positional, **named).args)

    vars(call)["__signature__"] = old
    return call


class _RenamedMember:
    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> object:
        return (
            getattr(owner, self._name, self) if instance is None else getattr(instance, self._name)
        )

    def __set__(self, instance: object, value: object) -> None:
        setattr(instance, self._name, value)


def keep_old_paths() -> None:
    """Have Python's imports consult the tables."""
    sys.meta_path.insert(0, _Finder)
