"""The arguments of the commands that read price files."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridcredit.cli.progress import progress

if TYPE_CHECKING:
    from gridcredit.files.prices.frame import PriceHistory
    from gridcredit.files.prices.markets import Market

_NO_PATH = "(no path)"


@dataclass(frozen=True)
class PriceFiles:
    """What the user named, and what they said of its markets."""

    paths: tuple[Path, ...]
    dam: tuple[str, ...]
    rt: tuple[str, ...]
    buses: tuple[str, ...]

    @property
    def bare_markets(self) -> list["Market"]:
        """The markets whose option was given with no path."""
        given: dict[Market, tuple[str, ...]] = {"DAM": self.dam, "RT": self.rt}
        return [market for market, paths in given.items() if _NO_PATH in paths]

    @property
    def usual(self) -> "Market | None":
        """The market of the files that do not say their own."""
        return self.bare_markets[0] if len(self.bare_markets) == 1 else None

    def named_as(self, market: "Market") -> list[Path]:
        """Return the paths that were given with a market's option."""
        given = self.dam if market == "DAM" else self.rt
        return [Path(path) for path in given if path != _NO_PATH]

    def read(self, first: Iterable[Path] = (), *, components: bool = False) -> "PriceHistory":
        """Read the files, after those in `first`, and say their warnings."""
        from gridcredit.files.prices.frame import read_prices

        with progress("Reading prices", 1) as advance:
            history = read_prices(
                [*first, *self.paths],
                advance,
                dam=self.named_as("DAM"),
                rt=self.named_as("RT"),
                usual=self.usual,
                buses=self.buses,
                components=components,
            )
        warn(history.warnings)
        return history


def market_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --dam and --rt."""
    for name, title in (("--rt", "real-time"), ("--dam", "day-ahead")):
        command = click.option(
            name,
            multiple=True,
            is_flag=False,
            flag_value=_NO_PATH,
            metavar="[PATH]",
            help=f"A file or folder of {title} prices. May be repeated. With no path, it speaks "
            "for each of PATHS whose header and name do not say its market.",
        )(command)
    return command


def price_file_arguments(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command PATHS, --dam, --rt and --bus as its one parameter `files`."""

    @click.argument("paths", nargs=-1, type=click.Path(exists=True, path_type=Path))
    @market_options
    @click.option(
        "--bus",
        "buses",
        multiple=True,
        metavar="NAME",
        help="Keep this bus too, although its name is not that of a Proxy Generator Bus.",
    )
    @wraps(command)
    def with_files(**given: Any) -> None:
        files = PriceFiles(*(given.pop(name) for name in ("paths", "dam", "rt", "buses")))
        command(files=files, **given)

    return with_files


def cache_folder(name: str) -> Path:
    """Return a folder of ours in the user's cache."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "gridcredit", name)


def warn(warnings: Iterable[str]) -> None:
    """Say each warning on standard error."""
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
