"""`gridcredit replay` against `json.loads` of each line, and with plain JSON numbers."""

import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.bench import Bench, children_cpu, result
from benchmarks.workload import check, market_day, requirements
from gridcredit.ledger import Totals

EVENTS = 200_000
_QUOTED_NUMBER = re.compile(rb'"(-?[0-9]+(?:\.[0-9]+)?)"(?!:)')
_LOADS = "import json, sys\nfor line in open(sys.argv[1], encoding='utf-8'): json.loads(line)"


def measure(bench: Bench) -> None:
    """The three take turns, each as a whole process."""
    messages = market_day(bench.size(EVENTS))
    expected, ours, theirs, plain = requirements(messages), [], [], []
    with tempfile.TemporaryDirectory(prefix="gridcredit-bench-") as folder:
        strings, numbers = Path(folder, "strings.jsonl"), Path(folder, "numbers.jsonl")
        strings.write_bytes(b"\n".join(messages) + b"\n")
        numbers.write_bytes(_QUOTED_NUMBER.sub(rb"\1", strings.read_bytes()))
        for _ in range(bench.rounds + 2):
            theirs.append(_run("-c", _LOADS, strings))
            ours.append(_replay(strings, expected))
            plain.append(_replay(numbers, expected))
    (wall, cpu), (base, base_cpu), (plain_wall, plain_cpu) = (
        (median(run[0] for run in runs), median(run[1] for run in runs))
        for runs in (ours, theirs, plain)
    )
    each = 1e6 / len(messages)
    result("json.loads", f"{base:.2f} s, {base_cpu * each:.1f} µs CPU an event")
    figure = f"{wall:.2f} s, {cpu * each:.1f} µs CPU an event; {wall / base:.1f}×"
    result("gridcredit replay", figure, "at most 8×", wall <= 8 * base)
    ratio = plain_wall / wall
    figure = f"{plain_wall:.2f} s, {plain_cpu * each:.1f} µs CPU an event; {ratio:.2f}× strings"
    result("with plain JSON numbers", figure, "at most 1.25×", ratio <= 1.25)


def _replay(path: Path, expected: dict[str, int]) -> tuple[float, float, bytes]:
    run = _run("-m", "gridcredit", "replay", "--json", path)
    entries = json.loads(run[2])["customers"].items()
    check("replay", {name: Totals.from_json(it).requirement for name, it in entries}, expected)
    return run


def _run(*arguments: str | Path) -> tuple[float, float, bytes]:
    began, spent = time.perf_counter(), children_cpu()
    output = subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.PIPE).stdout
    return time.perf_counter() - began, children_cpu() - spent, output
