"""What `import gridcredit` offers, and what it loads."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import gridcredit

ROOT = Path(__file__).parents[2]
EXAMPLE = str(ROOT / "schemas/examples/transactions.jsonl")


def loaded_by(code):
    program = f"import sys, gridcredit\n{code}\nprint(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    return set(done.stderr.decode().split())


def test_the_import_loads_nothing_until_it_is_used():
    loaded = loaded_by("dir(gridcredit)")
    assert {it for it in loaded if "gridcredit." in it} == {"gridcredit._moves"}
    assert not loaded & {"pydantic", "polars", "click", "importlib.metadata"}


def test_a_report_needs_no_dataframe_and_no_server():
    loaded = loaded_by(f"gridcredit.replay({EXAMPLE!r}).report()")
    assert "pydantic" in loaded
    assert not loaded & {"polars", "pandas", "numpy", "redis", "aiokafka", "click", "rich"}


def test_every_name_is_listed_and_can_be_had():
    assert set(gridcredit.__all__) == {*gridcredit._HOMES, "__version__"} <= set(dir(gridcredit))
    assert all(getattr(gridcredit, name).__name__ == name for name in gridcredit._HOMES)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert gridcredit.__version__ == project["version"]
    with pytest.raises(AttributeError, match="replya"):
        _ = gridcredit.replya
