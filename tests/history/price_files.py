"""Made-up price files in the layout that NYISO publishes."""

import zipfile
from collections.abc import Callable, Iterable
from datetime import date, datetime
from pathlib import Path

from gridcredit.locations import MAIN_BUSES, ZONE_NAMES
from gridcredit.tariff.calendar import NEW_YORK, hours_of

HEADER = (
    "Time Stamp,Name,PTID,LBMP ($/MWHr),"
    "Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)"
)
NAMES = (*ZONE_NAMES.values(), *MAIN_BUSES)
Row = tuple[str, str, object]


def text_of(rows: Iterable[Row]) -> str:
    lines = [HEADER, *(f"{stamp},{name},1,{price},0.00,0.00" for stamp, name, price in rows)]
    return "\r\n".join(lines) + "\r\n"


def write(path: Path, rows: Iterable[Row]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text_of(rows).encode())
    return path


def archive(path: Path, members: dict[str, str]) -> Path:
    with zipfile.ZipFile(path, "w") as zipped:
        for name, text in members.items():
            zipped.writestr(name, text)
    return path


def whole_day(day: date, price: Callable[[datetime, str], object]) -> list[Row]:
    return [
        (f"{hour.astimezone(NEW_YORK):%m/%d/%Y %H:%M}", name, price(hour, name))
        for hour in hours_of(day)
        for name in NAMES
    ]


def write_spreads(folder: Path, rows: list[Row]) -> Path:
    """Write both markets, so that RT − DAM is each row's number."""
    write(folder / "damlbmp.csv", [(stamp, name, 0) for stamp, name, _ in rows])
    write(folder / "rtlbmp.csv", rows)
    return folder
