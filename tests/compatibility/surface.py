"""What programs can rely on: importable names, commands, routes, events and metrics.

To record a release: `python -m tests.compatibility.surface > tests/compatibility/released/ID.txt`.
Each line is a thing's kind, its name, and its arguments or fields.
"""

import ast
import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path
from unittest.mock import Mock

import click
from prometheus_client import CollectorRegistry
from pydantic import BaseModel

import gridcredit
from gridcredit.cli import main
from gridcredit.desk.app import create_app
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.events.outputs import OUTPUT_TYPES


def arguments(function):
    """Return a callable's arguments: `name=` has a default, and `name:` is only a keyword."""
    if isinstance(function, type) and issubclass(function, BaseModel):
        fields = function.model_fields.items()
        return [f"{name}:{'=' * (not field.is_required())}" for name, field in fields]
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return [
        stars.get(each.kind, "")
        + each.name
        + ":" * (each.kind is each.KEYWORD_ONLY)
        + "=" * (each.default is not each.empty)
        for each in found
    ]


def members(kind):
    """Return the names that a class or its bases define or annotate."""
    annotated = (name for base in kind.__mro__ for name in vars(base).get("__annotations__", ()))
    return {*dir(kind), *annotated}


def _defined(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            found = [node.name]
        else:
            targets = getattr(node, "targets", None) or [getattr(node, "target", None)]
            found = [each.id for each in targets if isinstance(each, ast.Name)]
        yield from ((name, node) for name in found if not name.startswith("_"))


def _python():
    found = pkgutil.walk_packages(gridcredit.__path__, "gridcredit.")
    for name in ("gridcredit", *(each.name for each in found if "._" not in each.name)):
        module = import_module(name)
        yield "module", name, []
        yield from (("name", f"{name}:{each}", []) for each in getattr(module, "__all__", ()))
        for each, node in _defined(ast.parse(inspect.getsource(module)).body):
            thing = getattr(module, each)
            is_code = inspect.isfunction(inspect.unwrap(thing)) or isinstance(node, ast.ClassDef)
            yield ("call" if is_code else "name"), f"{name}:{each}", is_code * arguments(thing)
            for member, inner in _defined(node.body) if isinstance(node, ast.ClassDef) else ():
                method = getattr(thing, member) if hasattr(inner, "args") else None
                if callable(method):
                    yield "call", f"{name}:{each}.{member}", arguments(method)
                else:
                    yield "name", f"{name}:{each}.{member}", []


def _commands(command=main, path="gridcredit"):
    flags = [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]
    yield "command", path, [flag for flag in flags if flag.startswith("-")]
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from _commands(command.get_command(context, name), f"{path}/{name}")


def _routes():
    api = create_app(Mock(tokens=None, registry=CollectorRegistry())).openapi()
    for path, methods in api["paths"].items():
        for method, route in methods.items():
            yield "route", f"{method}:{path}", [it["name"] for it in route.get("parameters", ())]


def _metrics():
    """Other tests hold this page to the series that the processes serve."""
    page = Path(gridcredit.__file__).parents[2] / "docs/metrics.md"
    for row in re.findall(r"^\| (`[^|]*)\|", page.read_text("utf-8"), re.MULTILINE):
        yield from (("metric", name, []) for name in re.findall(r"`(\w+)`", row))


def outward():
    """Yield all but the importable names, each as its kind, its name and its parts."""
    yield from _commands()
    yield from _routes()
    for name, model in (EVENT_TYPES | OUTPUT_TYPES).items():
        yield "event", name, list(model.model_fields)
    yield from _metrics()


if __name__ == "__main__":
    for kind, name, parts in (*_python(), *outward()):
        print(kind, name, *parts)
