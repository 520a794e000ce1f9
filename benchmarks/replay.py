"""`gridcredit replay` against `json.loads` of each line, both as whole processes."""

import json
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
_LOADS = "import json, sys\nfor line in open(sys.argv[1], encoding='utf-8'): json.loads(line)"


def measure(bench: Bench) -> None:
    """The two take turns."""
    messages = market_day(bench.size(EVENTS))
    expected, ours, theirs = requirements(messages), [], []
    with tempfile.TemporaryDirectory(prefix="gridcredit-bench-") as folder:
        path = Path(folder, "day.jsonl")
        path.write_bytes(b"\n".join(messages) + b"\n")
        for _ in range(bench.rounds + 2):
            theirs.append(_run("-c", _LOADS, path))
            ours.append(_run("-m", "gridcredit", "replay", "--json", path))
            entries = json.loads(ours[-1][2])["customers"].items()
            check(
                "replay", {name: Totals.from_json(it).requirement for name, it in entries}, expected
            )
    (wall, cpu), (base, base_cpu) = (
        (median(run[0] for run in runs), median(run[1] for run in runs)) for runs in (ours, theirs)
    )
    each = 1e6 / len(messages)
    result("json.loads", f"{base:.2f} s, {base_cpu * each:.1f} µs CPU an event")
    figure = f"{wall:.2f} s, {cpu * each:.1f} µs CPU an event; {wall / base:.1f}×"
    result("gridcredit replay", figure, "at most 8×", wall <= 8 * base)


def _run(*arguments: str | Path) -> tuple[float, float, bytes]:
    began, spent = time.perf_counter(), children_cpu()
    output = subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.PIPE).stdout
    return time.perf_counter() - began, children_cpu() - spent, output
