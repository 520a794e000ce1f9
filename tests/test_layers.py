"""The import contracts in pyproject.toml hold."""

import subprocess
import sys
from pathlib import Path


def test_imports_keep_to_their_contracts() -> None:
    command = [str(Path(sys.executable).with_name("lint-imports")), "--no-cache"]
    answer = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert answer.returncode == 0, answer.stdout + answer.stderr
