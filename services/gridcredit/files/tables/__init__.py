"""Read users' CSV and Excel tables, however they were saved.

    for row in read_table(path, ["month", "price"]):
        prices[row.month("month")] = row.decimal("price")

`grids` splits a file into cells, with `xlsx` for a workbook; `headers` finds its columns; `numbers`
and `dates` read one cell; `totals`, with `labels` and `sums`, and `units` find what is probably a
slip; and `table` puts them together. Only a workbook imports fastexcel and polars.
"""

from gridcredit.files.tables.reader import read_table, read_tables
from gridcredit.files.tables.table import Row, Table, TableError

__all__ = ["Row", "Table", "TableError", "read_table", "read_tables"]
