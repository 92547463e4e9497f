"""A CSV file, as spreadsheets and instruments save it, to columns of cells."""

from pathlib import Path

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.data import cells
from qlmm_qiskit.problem.data.checking import DATE, Column, Sheet
from qlmm_qiskit.problem.data.csv_layout import layout
from qlmm_qiskit.problem.data.csv_rows import Row
from qlmm_qiskit.problem.data.headings import default_headings
from qlmm_qiskit.problem.decoding import read_text
from qlmm_qiskit.problem.language.messages import shown


def read_csv(path: Path, decimal: str | None = None) -> Sheet:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers"):
        raise InputError("this is a workbook. Save its sheet as CSV.")
    delimiter, header, rows, setting = layout(read_text(path, names=False))
    headings = header or default_headings(max(row.width for row in rows))
    if decimal is None:
        decimal = _decimal_mark(rows, len(headings), delimiter)
    columns = [_column(heading, place, rows, decimal) for place, heading in enumerate(headings)]
    cautions = [
        f"row {row.number}, `{shown(row.cells[0])}`, is passed over as a setting, and the columns "
        "have no names. To say so, put a header such as `t,y` below the settings."
        for row in filter(None, [setting])
    ]
    return Sheet(columns, [row.number for row in rows], bool(header), cautions)


def _decimal_mark(rows: list[Row], width: int, delimiter: str) -> str:
    """A column of text, such as a version or a note, says nothing of the numbers."""
    numeric: list[tuple[int, str]] = []
    mixed: list[tuple[int, str]] = []
    for place in range(width):
        column = [(row.number, row.cells[place]) for row in rows]
        words = sum(not (cells.is_number(cell) or cells.is_empty(cell)) for _, cell in column)
        if 2 * words <= len(column):
            (mixed if words else numeric).extend(column)
    seen = cells.marks_in(numeric)
    # `select` may leave out the few cells, such as `<0,01`, that keep a column from being read.
    if not seen and len(hinted := cells.marks_in(mixed).keys() & {".", ","}) == 1:
        return hinted.pop()
    return cells.decimal_mark(seen, delimiter)


def _column(heading: str, place: int, rows: list[Row], decimal: str) -> Column:
    def fault(index: int) -> str:
        cell = rows[index].cells[place]
        if DATE.search(cell):
            remedy = "Give dates and clock times as numbers, in the equations' unit of time."
        elif cells.is_number(cell):
            remedy = f"The file's decimal mark is `{decimal}`; keep to it."
        else:
            remedy = "Give a plain number, with any unit in the header, or leave the cell empty."
        return f"row {rows[index].number} has `{shown(cell)}`, which is no number. {remedy}"

    texts = [row.cells[place] for row in rows]
    values = [cells.number_in(text, decimal) for text in texts]
    has_labels = None in values
    return Column(
        heading,
        [
            text if value is None or (has_labels and text and cells.is_empty(text)) else value
            for text, value in zip(texts, values, strict=True)
        ],
        fault,
    )
