"""All that a release offered to programs is still there, and takes the same arguments."""

import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from gridcredit import _moves
from tests.compatibility.surface import arguments, members, outward

RELEASES = sorted((Path(__file__).parent / "released").glob("*.txt"))
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)


def lines_of(release):
    return [line.split() for line in release.read_text("utf-8").splitlines()]


def takes(old, new):
    """Tell whether every call that fitted the `old` arguments fits the `new`."""
    bare = {each.rstrip(":="): each for each in new}
    in_order = [each.rstrip("=") for each in old if ":" not in each and "*" not in each]
    return (
        [each.rstrip("=") for each in new[: len(in_order)]] == in_order
        and all(each.rstrip(":=") in bare for each in old)
        and all(bare[each.rstrip(":=")].endswith("=") for each in old if each.endswith("="))
        and all(each in old for each in new if not each.endswith("=") and "*" not in each)
    )


def still_works(kind, name, old):
    module, _, path = name.partition(":")
    *owners, last = path.split(".")
    try:
        owner = reduce(getattr, owners, import_module(module))
        if kind == "name" and owners:
            return last in members(owner)
        thing = last and getattr(owner, last)
    except (ImportError, AttributeError):
        return False
    return kind != "call" or takes(old, arguments(thing))


@every_release
def test_every_released_name_imports_and_takes_its_arguments(release):
    names = [line for line in lines_of(release) if line[0] in ("module", "name", "call")]
    assert len(names) > 1000
    assert [name for kind, name, *old in names if not still_works(kind, name, old)] == []


@every_release
def test_every_released_command_route_event_and_metric_keeps_its_parts(release):
    now = {(kind, name): set(parts) for kind, name, parts in outward()}
    then = [line for line in lines_of(release) if line[0] not in ("module", "name", "call")]
    assert {kind for kind, *_ in then} == {"command", "route", "event", "metric"}
    assert [it for it in then if tuple(it[:2]) not in now or set(it[2:]) - now[it[0], it[1]]] == []


@pytest.mark.parametrize(
    ("old", "new", "fits"),
    [
        ("a b=", "a b= c= d:=", True),
        ("a b=", "a b", False),
        ("a b", "b a", False),
        ("a", "a b", False),
        ("a b=", "a b:=", False),
        ("a b:=", "a", False),
    ],
)
def test_a_change_of_arguments_that_breaks_callers_is_noticed(old, new, fits):
    assert takes(old.split(), new.split()) is fits


@pytest.mark.parametrize("old", _moves.MODULES)
def test_an_old_path_gives_the_very_module(old):
    new = f"gridcredit.{_moves.MODULES[old]}"
    assert import_module(f"gridcredit.{old}") is import_module(new)
    assert import_module(new).__spec__.name == new


def test_old_paths_work_in_a_program_that_knows_no_other():
    program = """
import gridcredit.tables.numbers
import gridcredit.monitor.journal
assert gridcredit.store.keys.FORMAT  # The journal has imported it.
from gridcredit import rulebook
from gridcredit.ledger import Ledger
from gridcredit.ledger.charge import Known
assert gridcredit.tables.numbers.readings("1.5")
assert isinstance(Ledger(rulebook.load_rules()).book("A").known, Known)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_module_that_never_was_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        import_module("gridcredit.tables.nothing")


def test_the_top_of_the_package_has_few_modules():
    assert len(list(Path(_moves.__file__).parent.glob("*.py"))) <= 9


def test_a_renamed_function_takes_its_old_keywords_and_reads_old_members():
    from gridcredit.tariff.imports import import_requirement
    from gridcredit.tariff.inputs import Quote, Rate, Transaction
    from gridcredit.tariff.working import Working

    old, bus = Transaction(), Quote()
    old.bid, old.dam, old.scheduled, old.actual = "I", None, 5, None
    bus.dam, bus.rt, bus.selling = None, None, Rate("IPD-2", 12, "2024-07", False)
    assert import_requirement(work=Working(), exempt=False, bus=bus, t=old) == 60
