"""One workbook with every template, and a sheet of notes.

Its examples are all in the notes, so that a sheet which nobody fills in gives no event.
"""

import io
from collections.abc import Iterator, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from gridcredit.files.events.blanks import Blank, blank, template_names
from gridcredit.files.events.forms import Column
from gridcredit.files.events.sheets import NOTES_TITLE
from gridcredit.files.respell import is_number, keywords

_ADVICE = (
    "Fill in the sheets that you need, one row an event. Empty sheets and this one are not read.",
    "Rows take the time at which the file was saved. To outrank nothing newer, add a time column.",
    "Times are on New York's clocks. Amounts are dollars, positive when owed to the ISO.",
)
_NOTES_WIDTHS = (22, 28, 9, 24, 100)
_ROWS_WITH_CHOICES = 5000
_BOLD = Font(bold=True)


def template_workbook() -> bytes:
    """Return the workbook as xlsx."""
    book = Workbook()
    notes = book.worksheets[0]
    notes.title = "notes"
    _append(notes, [NOTES_TITLE], bold=True)
    for line in _ADVICE:
        _append(notes, [line])
    _append(notes, ["Sheet", "Column", "Needed", "Example", "Meaning"], bold=True)
    for name in template_names():
        if form := blank(name):
            _append(notes, [name, None, None, None, form.about], bold=True)
            notes.cell(notes.max_row, 1).hyperlink = f"#'{name}'!A1"
            for row in _notes(form):
                _append(notes, row)
            _lay_out(book.create_sheet(name), form.columns)
    for number, width in enumerate(_NOTES_WIDTHS, 1):
        notes.column_dimensions[get_column_letter(number)].width = width
    for cell in notes["E"]:
        cell.alignment = Alignment(wrap_text=True)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _append(sheet: Any, cells: Sequence[str | None], bold: bool = False) -> None:
    sheet.append(cells)
    for cell in sheet[sheet.max_row] if bold else ():
        cell.font = _BOLD


def _notes(form: Blank) -> Iterator[list[str | None]]:
    for column in form.columns:
        example = next(filter(None, (row.get(column.name) for row in form.examples)), None)
        said = [column.schema.get("description")]
        if options := _choices(column):
            said.append(f"One of: {', '.join(options)}.")
        meaning = " ".join(filter(None, said)).replace("`", "")
        yield [None, column.name, "yes" if column.needed else "no", example, meaning or None]


def _choices(column: Column) -> list[str]:
    return ["yes", "no"] if column.schema.get("type") == "boolean" else keywords(column.schema)


def _lay_out(sheet: Any, columns: Sequence[Column]) -> None:
    _append(sheet, [column.name for column in columns], bold=True)
    sheet.freeze_panes = "A2"
    for number, column in enumerate(columns, 1):
        letter = get_column_letter(number)
        sheet.column_dimensions[letter].width = max(len(column.name) + 2, 18)
        if "maxLength" in column.schema and not is_number(column.schema):
            sheet.column_dimensions[letter].number_format = "@"  # Keeps the zeros of 007.
        if options := _choices(column):
            choice = DataValidation(type="list", formula1=f'"{",".join(options)}"')
            choice.add(f"{letter}2:{letter}{_ROWS_WITH_CHOICES}")
            sheet.add_data_validation(choice)
