"""Read price files together, however they are mixed with other files."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from gridcredit.events.market import ClosedThrough
from gridcredit.files.events.lines import Entry
from gridcredit.files.events.options import ReadingOptions
from gridcredit.files.prices.sources import SourceFile


def with_prices_gathered(
    read: Callable[[ReadingOptions], Iterable[Entry]], options: ReadingOptions
) -> Iterator[Entry]:
    """Yield what `read` gives. Price files' events come last, or before a closing that follows."""
    if options.price_files is not None:  # A caller is gathering them already.
        yield from read(options)
        return
    gathered: list[SourceFile] = []
    for entry in read(replace(options, price_files=gathered)):
        if gathered and type(entry[2]) is ClosedThrough:
            yield from _emptied(gathered, options)
        yield entry
    if gathered:
        yield from _emptied(gathered, options)


def _emptied(gathered: list[SourceFile], options: ReadingOptions) -> Iterator[Entry]:
    from gridcredit.files.nyiso.prices import joint_entries

    yield from joint_entries(gathered, options.usual_market)
    gathered.clear()
