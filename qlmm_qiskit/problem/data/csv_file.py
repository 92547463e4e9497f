"""A CSV file, as spreadsheets and instruments save it, to a table."""

import re
from pathlib import Path

import numpy as np

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.data import cells, checking
from qlmm_qiskit.problem.data.checking import Column
from qlmm_qiskit.problem.data.columns import Table
from qlmm_qiskit.problem.data.csv_layout import Row, layout
from qlmm_qiskit.problem.decoding import read_text
from qlmm_qiskit.problem.language.messages import shown

_CLOCK = re.compile(r"\d+:\d\d|\d+[-/.]\w+[-/.]\d+")


def read_csv(path: Path, decimal: str | None = None) -> Table:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers"):
        raise InputError("this is a workbook. Save its sheet as CSV.")
    delimiter, headings, rows = layout(read_text(path, names=False))
    by_column = [[(row.number, row.cells[place]) for row in rows] for place in range(len(headings))]
    if decimal is None:
        # A column of text, such as a version or a note, says nothing of the numbers.
        numeric = [
            column
            for column in by_column
            if all(cells.is_number(cell) or cells.is_empty(cell) for _, cell in column)
        ]
        decimal = cells.decimal_mark(cells.marks_in(c for each in numeric for c in each), delimiter)
    columns = [_column(heading, place, rows, decimal) for place, heading in enumerate(headings)]
    return checking.checked_table(columns, lambda index: f"row {rows[index].number}")


def _column(heading: str, place: int, rows: list[Row], decimal: str) -> Column:
    values = [cells.number_in(row.cells[place], decimal) for row in rows]
    if None not in values:
        return Column(heading, np.array(values))
    row = rows[values.index(None)]
    cell = row.cells[place]
    if _CLOCK.search(cell):
        remedy = "Give dates and clock times as numbers, in the equations' unit of time."
    elif cells.is_number(cell):
        remedy = f"The file's decimal mark is `{decimal}`; keep to it."
    else:
        remedy = "Give a plain number, with any unit in the header, or leave the cell empty."
    return Column(
        heading, fault=f"row {row.number} has `{shown(cell)}`, which is no number. {remedy}"
    )
