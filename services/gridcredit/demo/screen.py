"""The show as a live table, for a terminal."""

import sys
from collections import deque
from typing import Self

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from gridcredit.demo.lines import Shortfalls, market_time
from gridcredit.demo.player import Frame
from gridcredit.ledger.totals import COUNTS, Totals
from gridcredit.tariff.money import format_cents

_NEWS_LINES = 2
_OTHER_LINES = 9 + _NEWS_LINES
_WIDTH_FOR_BARS = 100
_ARROW_FRAMES = 4


class Screen:
    """A `View` that redraws itself. The last frame stays on the terminal, with every customer."""

    def __init__(self, heading: str) -> None:
        self._heading = heading
        self._announced = ""
        self._console = Console()
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._shortfalls = Shortfalls()
        self._news: deque[str] = deque(maxlen=_NEWS_LINES)
        self._recent: deque[Frame] = deque(maxlen=_ARROW_FRAMES)

    @staticmethod
    def is_possible() -> bool:
        """Tell whether standard output is a terminal that can redraw."""
        return sys.stdout.isatty() and Console().is_interactive

    def __enter__(self) -> Self:
        self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._recent:
            self.finish(self._recent[-1])
        self._live.stop()

    def finish(self, frame: Frame) -> None:
        self._live.stop()
        self._recent.clear()
        self._console.print(self._draw(frame, frame, len(frame.report.customers)))

    def announce(self, text: str) -> None:
        self._announced = text

    def say(self, text: str) -> None:
        self._console.print(Text(text))

    def show(self, frame: Frame) -> None:
        self._news.extend(self._shortfalls.news(frame))
        self._recent.append(frame)
        rows = max(self._console.height - _OTHER_LINES, 1)
        self._live.update(self._draw(frame, self._recent[0], rows), refresh=True)

    def _draw(self, frame: Frame, earlier: Frame, rows: int) -> Group:
        customers = frame.report.customers
        names = sorted(customers, key=lambda name: (not customers[name].shortfall, name))
        bars = self._console.width >= _WIDTH_FOR_BARS
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
        table.add_column("Customer", overflow="fold")
        for title in ("Transactions", "Other", "Requirement", "Support", "Shortfall"):
            table.add_column(Text(title), justify="right", overflow="fold", min_width=10)
        if bars:
            table.add_column("Support used", width=16)
        for name in names[:rows]:
            totals = customers[name]
            cells = _figures(totals, earlier.report.customers.get(name, totals))
            style = "bold red" if totals.shortfall else None
            table.add_row(Text(name), *cells, *([_bar(totals)] if bars else []), style=style)
        return Group(
            Text(f"\n{self._heading}", "dim"),
            Text.assemble(f"{market_time(frame)}  ", (frame.title, "bold cyan"), "\n"),
            table,
            Text(_footer(frame, len(names) - rows), "dim"),
            *(Text(line, "yellow") for line in self._news),
            Text(self._announced, "bold"),
        )


def _figures(totals: Totals, earlier: Totals) -> list[Text]:
    transactions = totals.components["external"] + totals.components["virtual"]
    amounts = (
        transactions,
        totals.requirement - transactions,
        totals.requirement,
        totals.unsecured + totals.collateral,
        totals.shortfall,
    )
    cells = [Text(format_cents(cents, grouped=True)) for cents in amounts]
    change = totals.requirement - earlier.requirement
    if change > 0:
        cells[2].append(" ▲", "yellow")
    elif change < 0:
        cells[2].append(" ▼", "green")
    else:
        cells[2].append(" ·")
    return cells


def _bar(totals: Totals) -> ProgressBar:
    support = max(totals.unsecured + totals.collateral, 1)
    used = totals.requirement * 100 // support
    return ProgressBar(100, used, complete_style="green", finished_style="red")


def _footer(frame: Frame, hidden: int) -> str:
    parts = [f"Dollars. {frame.sent:,} events, {frame.share:.0%} played"]
    for gap in COUNTS:
        if count := sum(getattr(totals, gap) for totals in frame.report.customers.values()):
            parts.append(f"{count:,} {gap.replace('_', ' ')}")
    if hidden > 0:
        parts.append(f"{hidden:,} more customers")
    return ", ".join(parts) + "."
