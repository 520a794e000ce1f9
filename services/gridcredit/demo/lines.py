"""The show as plain lines, for a pipe or a log."""

from collections.abc import Callable

from gridcredit.demo.player import Frame
from gridcredit.ledger.totals import Report
from gridcredit.tariff.calendar import NEW_YORK
from gridcredit.tariff.money import dollars

_LINES = 12


def market_time(frame: Frame) -> str:
    """Write the simulated time as New York's clocks show it."""
    return f"{frame.time.astimezone(NEW_YORK):%a %Y-%m-%d %H:%M %Z}"


class Shortfalls:
    """Tells who has gone short, or is covered again, since the frame before."""

    def __init__(self) -> None:
        self._short: set[str] = set()

    def news(self, frame: Frame) -> list[str]:
        customers = frame.report.customers
        short = {name for name, totals in customers.items() if totals.shortfall}
        news = [f"{name} is covered again" for name in sorted(self._short - short)]
        for name in sorted(short - self._short):
            news.append(f"{name} goes short by {dollars(customers[name].shortfall)}")
        self._short = short
        return [f"{market_time(frame)}  {text}" for text in news]


class Lines:
    """A `View` that writes a line for each phase, each step of the way, and each shortfall."""

    def __init__(
        self,
        write: Callable[[str], None],
        say: Callable[[str], None],
        report: Callable[[Report], None],
    ) -> None:
        self._write = write
        self._report = report
        self._say = say
        self._shortfalls = Shortfalls()
        self._written: tuple[str, int] | None = None

    def say(self, text: str) -> None:
        self._say(text)

    def announce(self, text: str) -> None:
        self._write(text)

    def finish(self, frame: Frame) -> None:
        self._report(frame.report)

    def show(self, frame: Frame) -> None:
        step = frame.title, int(frame.share * _LINES)
        if step != self._written:
            self._written = step
            required = sum(totals.requirement for totals in frame.report.customers.values())
            figures = f"{frame.sent:,} events, {dollars(required)} required"
            self._write(f"{market_time(frame)}  {frame.title}: {figures}")
        for line in self._shortfalls.news(frame):
            self._write(line)
