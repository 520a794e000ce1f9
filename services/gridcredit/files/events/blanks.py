"""The templates. Those of `TEMPLATES` are written out, and the others follow from the models."""

import csv
import io
from collections.abc import Mapping
from typing import NamedTuple

from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.files.events import TEMPLATES
from gridcredit.files.events.forms import Column, columns_of, has_form
from gridcredit.files.respell import is_number, keywords

BUSES = "buses"

_WRITTEN_OUT = {
    "bids": ("bid",),
    "schedules": ("dam_schedule", "rt_schedule"),
    "settlements": ("settlement",),
    "payments": ("payment",),
    "credit-support": ("credit_support",),
}
_NAMED = {
    "instruments": ("collateral_instrument",),
    "allocations": ("credit_allocation",),
    "tcc-holdings": ("tcc_award",),
    "invoices": ("energy_charge", "energy_month", "wtsc_month", "monthly_settlement"),
}
_BUS_COLUMNS = (
    Column("ptid", True, {"description": "The PTID of a load bus in the MIS."}),
    Column("name", False, {"description": "Needed if an upload gives the bus by name."}),
    Column("customer", True, {"description": "Whose bids it carries."}),
    Column("zone", True, {"description": "Its load zone, by letter or by name."}),
    Column("kind", True, {"enum": ["virtual_load", "virtual_supply", "load"]}),
)
_EXAMPLES = {
    "customer": "Example Trading",
    "bid": "VS-1",
    "location": "N.Y.C.",
    "point": "N.Y.C.",
    "name": "EXAMPLE_BUS",
    "ptid": "900401",
    "zone": "N.Y.C.",
    "poi": "WEST",
    "pow": "HUD VL",
    "term": "six_month",
    "first_month": "2025-05",
    "auction_month": "2025-05",
    "auction": "Summer 2025",
    "round": "1",
    "months": "12",
    "amount": "25000.00",
    "zero_crossing_percent": "118",
    "four_month_percent": "5",
    "final_percent": "5",
}
_EXAMPLES_BY_TYPE = {
    "collateral_instrument": {"kind": "letter_of_credit", "expires": "2026-06-30"},
    "energy_terms": {
        "prepayment": "no",
        "new_customer_peak_load": "50",
        "new_customer_average_price": "60",
    },
    "rates": {
        "group": "IPD-1",
        "location": "PJM",
        "rate": "48.00",
        "history_through": "2025-06-30",
    },
    "congestion_prices": {"amount": "120.50"},
    "tcc_award": {"price": "4846.50"},
    "tcc_bid": {"bid": "B-1", "price": "4846.50"},
    "ham_closed": {"location": "PJM"},
    "credit_allocation": {"market": "virtual"},
}


class Blank(NamedTuple):
    """A table to fill in."""

    about: str
    columns: list[Column]
    examples: list[Mapping[str, str]]

    def as_csv(self) -> str:
        """Return the header and the example rows."""
        text = io.StringIO()
        writer = csv.DictWriter(text, [it.name for it in self.columns], lineterminator="\n")
        writer.writeheader()
        writer.writerows(self.examples)
        return text.getvalue()


def template_names() -> list[str]:
    """Return one name for each template. Together they cover every type with a table form."""
    grouped = _WRITTEN_OUT | _NAMED
    covered = {name for types in grouped.values() for name in types}
    others = (name for name in EVENT_TYPES if name not in covered and has_form(name))
    return [*grouped, BUSES, *sorted(name.replace("_", "-") for name in others)]


def blank(name: str) -> Blank | None:
    """Return the template of a name, or of a type of event."""
    name = name.strip().lower().replace("_", "-")
    if name == BUSES:
        about = "No events: it tells `--buses` whose bids an MIS file holds."
        return Blank(about, list(_BUS_COLUMNS), [_example(_BUS_COLUMNS, {})])
    types = (_WRITTEN_OUT | _NAMED).get(name, (name.replace("-", "_"),))
    if not all(each in EVENT_TYPES and has_form(each) for each in types):
        return None
    about = " ".join(f"{each}: {_summary(each)}" for each in types)
    columns = _merged(types)
    if name in _WRITTEN_OUT:
        rows = list(csv.DictReader((TEMPLATES / f"{name}.csv").read_text("utf-8").splitlines()))
        market = Column("market", True, {"enum": ["DAM", "RT"]})
        return Blank(about, [columns.get(title, market) for title in rows[0]], list(rows))
    examples: list[Mapping[str, str]] = [
        {"type": each} | _example(columns_of(each), _EXAMPLES_BY_TYPE.get(each, {}))
        for each in types
    ]
    return Blank(about, [Column("type", True, {"enum": list(types)}), *columns.values()], examples)


def _summary(name: str) -> str:
    return (EVENT_TYPES[name].__doc__ or "").partition("\n")[0]


def _merged(types: tuple[str, ...]) -> dict[str, Column]:
    """Return the columns of some types. One is needed only if every type needs it."""
    merged = {column.name: column for each in types for column in columns_of(each)}
    needs = [{column.name for column in columns_of(each) if column.needed} for each in types]
    return {
        name: column._replace(needed=all(name in each for each in needs))
        for name, column in merged.items()
    }


def _example(columns: tuple[Column, ...], own: Mapping[str, str]) -> dict[str, str]:
    return {it.name: _example_cell(it) for it in columns if it.needed} | dict(own)


def _example_cell(column: Column) -> str:
    options, usual = keywords(column.schema), _EXAMPLES.get(column.name)
    if usual and (not options or usual in options):
        return usual
    if options:
        return options[0]
    if column.schema.get("type") == "boolean":
        return "yes"
    if is_number(column.schema):
        return "10"
    forms = {"date": "2025-07-15", "date-time": "2025-07-15 16:00"}
    plain = "2025-07" if column.name.endswith("month") else f"{column.name.upper()}-1"
    return forms.get(column.schema.get("format", ""), plain)
