"""Keep the old paths of released modules and names working, by the tables in `_released/moves`."""

import sys
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

_AREAS = "first", "monitor", "actions", "answers", "ledger", "watch"

MODULES: dict[str, str] = {}
"""Each old path with its new one. A package takes its modules along."""

NAMES: dict[str, dict[str, str]] = {}
"""By a module's present path, each old name with its new one. `other.module:name` has left it.

A function whose arguments were renamed too is followed by their old names, in order. The key of a
class's member is `Class.member`, and `_released.module:name` then names its stand-in.
"""


@cache
def _read_tables() -> None:
    for area in _AREAS:
        tables = import_module(f"gridcredit._released.moves.{area}")
        MODULES.update(tables.MODULES)
        for module, names in tables.NAMES.items():
            NAMES.setdefault(module, {}).update(names)


class _Finder:
    """Answers for the paths in the tables, and leaves every other import alone."""

    @staticmethod
    def find_spec(
        fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not fullname.startswith("gridcredit.") or _is_a_table(fullname):
            return None
        _read_tables()
        name = fullname.removeprefix("gridcredit.")
        for old, new in MODULES.items():
            if f"{name}.".startswith(f"{old}."):
                return _moved(fullname, f"gridcredit.{new}{name.removeprefix(old)}")
        spec = PathFinder.find_spec(fullname, path) if name in NAMES else None
        if spec and spec.origin:
            spec.loader = _WithOldNames(fullname, spec.origin)
        return spec


def _is_a_table(fullname: str) -> bool:
    return fullname == "gridcredit._released" or fullname.startswith("gridcredit._released.moves")


def _moved(old: str, new: str) -> ModuleSpec | None:
    from importlib.util import find_spec

    found = find_spec(new)
    return found and ModuleSpec(old, _Alias(new, found.origin or ""))


class _Alias(SourceFileLoader):
    """Both paths give one module, so that its classes and its caches exist once."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self.name)
        _name_loaded_modules()


def _name_loaded_modules() -> None:
    """A program that uses old paths may also reach a module that another one imported for it."""
    for old, new in MODULES.items():
        package, _, name = f"gridcredit.{old}".rpartition(".")
        loaded = sys.modules.get(f"gridcredit.{new}")
        if loaded and package in sys.modules and f"{package}.{name}" not in sys.modules:
            sys.modules[f"{package}.{name}"] = vars(sys.modules[package])[name] = loaded


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        names = NAMES[self.name.removeprefix("gridcredit.")]
        for old, new in names.items():
            if "." in old:
                owner, member = old.split(".")
                stand_in = _AdaptedMember(new) if ":" in new else _RenamedMember(new)
                setattr(getattr(module, owner), member, stand_in)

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


class _AdaptedMember:
    """A function or a property in `_released`, which is imported only when it is used."""

    def __init__(self, path: str) -> None:
        self._home, _, self._name = path.partition(":")

    def __get__(self, instance: object, owner: type) -> object:
        return self._member().__get__(instance, owner)

    def __set__(self, instance: object, value: object) -> None:
        self._member().__set__(instance, value)

    def _member(self) -> Any:
        return getattr(import_module(f"gridcredit.{self._home}"), self._name)


def keep_old_paths() -> None:
    """Have Python's imports consult the tables."""
    sys.meta_path.insert(0, _Finder)
