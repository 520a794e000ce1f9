"""Time `gridcredit rates` on years of hourly archives, against only reading them with polars.

Each contender is a whole process, so both pay for starting Python and importing polars.
"""

import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from benchmarks.bench import Bench, children_cpu, result
from gridcredit.files.rulebook import load_rules
from gridcredit.locations import MAIN_BUSES, ZONE_NAMES, ZONES, canonical_location
from gridcredit.tariff.calendar import NEW_YORK, add_months, hours_of, month_of
from gridcredit.tariff.money import format_cents, to_cents
from gridcredit.tariff.percentile import percentile

YEARS = 20
FIRST_MONTH = date(2005, 4, 1)
_NAMES = sorted((*ZONE_NAMES.values(), *MAIN_BUSES))
_HEADER = (
    '"Time Stamp","Name","PTID","LBMP ($/MWHr)",'
    '"Marginal Cost Losses ($/MWHr)","Marginal Cost Congestion ($/MWHr)"\r\n'
)
_SIGNS = {"ipd": 1, "epd": -1, "vsg": 1, "vlg": -1}

# One typed parse for each market's folder: no stamp is read, nothing is checked or sorted.
_ONLY_READ = """
import pathlib, sys, zipfile
import polars as pl

schema = dict(stamp=pl.String, name=pl.String, ptid=pl.Int64)
schema |= dict.fromkeys(("lbmp", "losses", "congestion"), pl.Float64)
rows = cents = 0
for folder in sys.argv[1:]:
    bodies = []
    for path in sorted(pathlib.Path(folder).iterdir()):
        with zipfile.ZipFile(path) as archive:
            bodies += (archive.read(each).partition(b"\\n")[2] for each in archive.infolist())
    frame = pl.read_csv(b"".join(bodies), has_header=False, schema=schema)
    rows, cents = rows + frame.height, cents + round(frame["lbmp"].sum() * 100)
print(rows, cents)
"""


@dataclass(frozen=True)
class Archives:
    """Made-up archives, and what each contender must find in them."""

    folders: list[Path]
    month: str
    rows: int
    cents: int
    rates: dict[str, dict]


@dataclass(frozen=True)
class Timing:
    """Medians, in seconds."""

    wall: float
    cpu: float


def write_archives(root: Path, years: int) -> Archives:
    """Write both markets' monthly archives, and work out their rates hour by hour."""
    dice, rules = random.Random(1), load_rules().on(FIRST_MONTH)
    places = [canonical_location(name) for name in _NAMES]
    small = [format_cents(cents) for cents in range(-500, 500)]
    spreads = defaultdict(list)
    folders = [root / "damlbmp", root / "rtlbmp"]
    rows = total = 0
    for month in (add_months(FIRST_MONTH, n) for n in range(12 * years)):
        files = {folder: defaultdict(lambda: [_HEADER]) for folder in folders}
        for day in (month + timedelta(n) for n in range((add_months(month, 1) - month).days)):
            for hour in hours_of(day):
                stamp, slot = f"{hour.astimezone(NEW_YORK):%m/%d/%Y %H:%M}", rules.slot(hour)
                for ptid, (name, place) in enumerate(zip(_NAMES, places, strict=True), 61752):
                    dam, spread = int(dice.gauss(4000, 1200)), int(dice.gauss(0, 1500))
                    spreads[slot, place].append(spread)
                    rest = f"{dice.choice(small)},0.00\r\n"
                    for folder, cents in zip(folders, (dam, dam + spread), strict=True):
                        line = f'"{stamp}","{name}",{ptid},{format_cents(cents)},{rest}'
                        files[folder][day].append(line)
                        rows, total = rows + 1, total + cents
        for folder, days in files.items():
            folder.mkdir(exist_ok=True)
            path = folder / f"{month:%Y%m%d}{folder.name}_zone_csv.zip"
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for day, lines in days.items():
                    archive.writestr(f"{day:%Y%m%d}{folder.name}_zone.csv", "".join(lines))
    after = month_of(add_months(FIRST_MONTH, 12 * years))
    return Archives(folders, after, rows, total, _rates(spreads, rules))


def _rates(spreads, rules) -> dict[str, dict]:
    tables: dict[str, dict] = {name: {} for name in _SIGNS}
    for name, sign in _SIGNS.items():
        chart, groups = rules.chart(name), defaultdict(list)
        for (slot, place), values in spreads.items():
            if (place in ZONES) == bool(chart.zones):
                bus = None if chart.zones else place
                groups[bus, chart.group(slot, place)] += (sign * value for value in values)
        for (bus, group), values in groups.items():
            rate = to_cents(max(percentile(values, chart.percentile) / 100, 0))
            (tables[name].setdefault(bus, {}) if bus else tables[name])[group] = format_cents(rate)
    return tables


def time_both(archives: Archives, runs: int = 3) -> dict[str, Timing]:
    """Run the contenders in turn, checking each result, and return their medians."""

    def has_the_rates(printed: str) -> bool:
        return {name: json.loads(printed)[name] for name in _SIGNS} == archives.rates

    def has_the_rows(printed: str) -> bool:
        return printed.split() == [str(archives.rows), str(archives.cents)]

    contenders = {
        "polars read": (["-c", _ONLY_READ], has_the_rows),
        "gridcredit rates": (
            ["-m", "gridcredit", "rates", "--month", archives.month],
            has_the_rates,
        ),
    }
    times = defaultdict(list)
    for _ in range(runs):
        for name, (arguments, is_right) in contenders.items():
            wall, cpu = time.perf_counter(), children_cpu()
            command = [sys.executable, *arguments, *archives.folders]
            printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
            times[name].append((time.perf_counter() - wall, children_cpu() - cpu))
            if not is_right(printed):
                raise SystemExit(f"{name} gave a wrong result")
    return {
        name: Timing(*map(statistics.median, zip(*each, strict=True)))
        for name, each in times.items()
    }


def measure(bench: Bench) -> None:
    """Generate the archives in a temporary folder, and time both contenders on them."""
    with tempfile.TemporaryDirectory(prefix="gridcredit-bench-") as root:
        floor, ours = time_both(
            write_archives(Path(root), bench.size(YEARS)), bench.rounds
        ).values()
    result("only reading with polars", f"{floor.wall:.2f} s, {floor.cpu:.2f} CPU")
    ratio = ours.wall / floor.wall
    figure = f"{ours.wall:.2f} s, {ours.cpu:.2f} CPU; {ratio:.2f}×"
    result("gridcredit rates", figure, "within 2×", ratio <= 2)
