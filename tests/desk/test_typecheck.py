"""The check of the page's JavaScript finds each kind of fault that it is there for."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.unavailable import Unavailable, skip_if_unavailable

ROOT = Path(__file__).parents[2]
CHECK, ASSETS = "tests/desk/typecheck", "services/gridcredit/desk/assets"

# By view: some right text, what is planted in its place, and a word of the complaint.
MISTYPED = {
    "alerts": ('feed("/api/alerts")', 'feed("/api/alert")', "/api/alert"),
    "history": ("{ customer, from }, {", "{ customer, since: from }, {", "no such field"),
    "held": ("{ messages: [digest] }", "{ messages: [digest], why: cause }", "no such field"),
    "bidding": ("{ customer, markets, reason", "{ markets, reason", "'customer' is missing"),
    "call-file": ('{ due: "", reason: "" }', '{ due: "", reason: "", note: "" }', "no such field"),
    "collateral": ('action: "renew"', 'action: "renewal"', "renewal"),
    "profile": ("its.legal_name ??", "its.legal_title ??", "legal_title"),
    "breakdown": ("{ section, title, formula, amount }", "{ section, title, working }", "working"),
    "next": ("data?.steps.length", "data?.items.length", "items"),
    "stress": ("ui.loaded(answer, results)", "ui.loaded(answer, rows)", "not assignable"),
    "calendar": ("changes.filter((it) => it.day ===", "changes.filter((it) => it.date ===", "date"),
}
UNTYPED = {
    "files": ("row = (/** @type {Api.Receipt} */ it)", "row = (it)", "'time' is read from"),
    "calls": ("revisions(/** @type {Api.Calls} */ {", "revisions({", "'recent' is read from"),
    "retract": ("effects(answer)", "effects(state.forms.answer)", "an any is passed"),
}


@pytest.fixture
def complaints(tmp_path):
    """Plant faults in a copy of the page, and return the check's complaints by view."""
    with skip_if_unavailable():
        if not (shutil.which("npm") and (ROOT / CHECK / "node_modules").exists()):
            raise Unavailable("`make lint-page` has not installed its tools")
    check = tmp_path / CHECK
    shutil.copytree(ROOT / ASSETS, tmp_path / ASSETS)
    shutil.copytree(ROOT / CHECK, check, ignore=shutil.ignore_patterns("node_modules", "build"))
    (check / "node_modules").symlink_to(ROOT / CHECK / "node_modules")
    (check / "build").mkdir()
    document = subprocess.check_output([sys.executable, check / "openapi.py"])
    (check / "build/openapi.json").write_bytes(document)

    def plant(faults):
        for view, (right, wrong, _) in faults.items():
            path = tmp_path / ASSETS / f"views/{view}.js"
            assert right in path.read_text("utf-8"), view
            path.write_text(path.read_text("utf-8").replace(right, wrong, 1), "utf-8")
        run = subprocess.run(["npm", "run", "check"], cwd=check, capture_output=True, text=True)
        assert run.returncode != 0
        found = {}
        for view, text in re.findall(r"([\w-]+)\.js\((.*(?:\n .*)*)", run.stdout):
            found[view] = found.get(view, "") + text
        return found

    return plant


@pytest.mark.slow
@pytest.mark.parametrize("faults", [MISTYPED, UNTYPED], ids=["mistyped", "untyped"])
def test_each_planted_fault_is_found_and_nothing_else(complaints, faults):
    found = complaints(faults)
    assert found.keys() == faults.keys()
    assert [view for view, (*_, word) in faults.items() if word not in found[view]] == []


async def test_each_reference_in_the_openapi_document_leads_to_a_schema(api):
    document = await api.get("/openapi.json")
    schemas = {f"#/components/schemas/{name}" for name in document.json()["components"]["schemas"]}
    assert set(re.findall(r'"\$ref":"([^"]*)"', document.text)) == schemas


def test_the_lock_file_pins_each_package_and_names_no_registry():
    packages = json.loads((ROOT / CHECK / "package-lock.json").read_text("utf-8"))["packages"]
    del packages[""]
    assert "node_modules/typescript" in packages
    assert [
        name for name, it in packages.items() if "resolved" in it or "integrity" not in it
    ] == []
