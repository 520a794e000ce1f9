"""`gridcredit.rates`: a month's `rates` event from NYISO's price files."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import UTC, date, datetime
from typing import Any

from gridcredit.errors import InputError
from gridcredit.files.prices.frame import PriceHistory, read_prices
from gridcredit.files.prices.markets import Market
from gridcredit.history.rates import first_day_of, rate_table
from gridcredit.library.arguments import Paths, RuleSource, names_in, paths_in, rules_of
from gridcredit.library.notices import readers_heard, warn_of


class RatesEvent(dict[str, Any]):
    """What `gridcredit rates` prints, ready for `replay` or for JSON."""

    warnings: Sequence[str] = ()
    """What the history lacks, and how its files were read."""


def rates(
    *paths: Paths,
    month: str | date,
    rules: RuleSource = None,
    dam: Paths = (),
    rt: Paths = (),
    market: Market | None = None,
    buses: str | Iterable[str] = (),
) -> RatesEvent:
    """Work out the rates of a month, such as `2025-03`, from price files, archives or folders.

    `dam` and `rt` are more paths, whose market is known. `market` is that of any other file that
    does not say its own. `buses` are kept besides the zones and the Proxy Generator Buses.
    """
    if market not in (None, "DAM", "RT"):
        raise InputError(f"the market {market!r} is neither DAM nor RT")
    said: list[str] = []

    def read() -> PriceHistory:
        history = read_prices(
            paths_in(paths), dam=paths_in(dam), rt=paths_in(rt), usual=market, buses=names_in(buses)
        )
        said.extend(history.warnings)
        return history

    name = f"{month:%Y-%m}" if isinstance(month, date) else str(month)
    with readers_heard(lambda notice: said.append(f"{notice.place}: {notice.cause}")):
        event = RatesEvent(work_out_rates(name, rules, read, nullcontext(), said.extend))
    event.warnings = tuple(said)
    warn_of(said, f"The rates for {name} come with warnings:")
    return event


def work_out_rates(
    month: str,
    rules: RuleSource,
    read: Callable[[], PriceHistory],
    working: AbstractContextManager[object],
    warn: Callable[[Sequence[str]], object],
) -> dict[str, Any]:
    """Return the event, timed now. The work that follows the reading is done inside `working`."""
    first_day_of(month)  # Refuses a mistyped month before the long read.
    book = rules_of(rules)
    history = read()
    with working:
        table = rate_table(history, month, book)
    warn(table.warnings)
    return table.event(datetime.now(UTC))
