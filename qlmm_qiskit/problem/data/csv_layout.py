"""Find the table in a CSV file's text: its delimiter, its header and its rows."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.data import cells, checking
from qlmm_qiskit.problem.language.messages import shown

# A comma comes after the others because it may be the decimal mark of a file that has one of them.
_DELIMITERS = "\t;|, "
_LOOKAHEAD = 300
_VALUE = re.compile(r"(?!1/)[-+<>~$€£]?\.?\d")
_COMMENT = re.compile(r"%|//|#(?![A-Z/0]+[!?]|N/A|#+$)")
_UNIT = re.compile(r"[(\[].*[)\]]")


class Row(NamedTuple):
    number: int
    cells: list[str]

    @property
    def numbers(self) -> int:
        return sum(map(cells.is_number, self.cells))

    @property
    def words(self) -> int:
        return sum(not cells.is_empty(cell) for cell in self.cells) - self.numbers

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.cells[0]))

    @property
    def names_the_time(self) -> bool:
        return any(map(_is_time, self.cells))

    def heads_times_in(self, below: "Row") -> bool:
        pairs = zip(self.cells, below.cells, strict=False)
        return below.width > 1 and any(_is_time(a) and cells.is_number(b) for a, b in pairs)

    @property
    def width(self) -> int:
        return max(place for place, cell in enumerate(self.cells) if cell) + 1


def _is_time(heading: str) -> bool:
    return checking.column_name(heading).casefold() in ("t", "time")


def layout(text: str) -> tuple[str, list[str], list[Row]]:
    """The delimiter, the headings, and the rows with one cell for each."""
    stated = re.match(r'"?sep=(.)"?[ \t]*\n', text)
    delimiter = stated[1] if stated else max(_DELIMITERS, key=lambda mark: _fitness(text, mark))
    rows = list(islice(_rows(text, delimiter), checking.MAX_ROWS + _LOOKAHEAD))
    first = _first_of_the_data(rows)
    above, body = rows[bool(stated) : first], [row for row in rows[first:] if not row.is_comment]
    headings = _headings(above, body)
    checking.check_size(len(body), len(headings))
    # Files that were joined repeat their header.
    body = [row for row in body if row.cells[: row.width] != headings[: row.width] or row.numbers]
    full = max(len(row.cells) for row in body)
    for row in body:
        if row.width > len(headings) or (delimiter == " " and row.width < len(headings)):
            remedy = "Give each row one cell for each column."
            if delimiter == "," and row.numbers > len(headings):
                remedy = "If its commas are decimal marks, save the file with semicolons or tabs."
            raise InputError(
                f"row {row.number} has {row.width} cells, but the header has {len(headings)}. "
                + remedy
            )
        if len(row.cells) < min(full, len(headings)) and row.words and not row.numbers:
            raise InputError(
                f"row {row.number} has `{shown(row.cells[0])}` in place of numbers. Remove the "
                "row, or start it with #."
            )
        row.cells.extend([""] * (len(headings) - len(row.cells)))
    return delimiter, headings, body


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """Those that hold anything, each with the number of its last line."""
    if delimiter == " ":
        # A unit stays with its name.
        text = re.sub(
            r"(?<=\w) (?=[(\[])", "", re.sub(r"(?m)^[#%] *(?=\S)", "#", text.replace("\t", " "))
        )
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        before = 0
        for raw in reader:
            tidy = [cells.tidied(cell) for cell in raw]
            if reader.line_num > before + 1 and re.search(r"\n[-+\d.]+[,;\t ]", "".join(raw)):
                raise InputError(
                    f"row {before + 1} opens a quote that takes in later rows. Close it."
                )
            before = reader.line_num
            if any(tidy):
                yield Row(reader.line_num, tidy)
    except csv.Error as error:
        raise InputError(f"row {reader.line_num} is not CSV: {error}. Close every quote.") from None


def _fitness(text: str, delimiter: str) -> int:
    """How many of the first rows the delimiter parts into cells with a number among them."""
    try:
        rows = list(islice(_rows(text[:1_000_000], delimiter), _LOOKAHEAD))
    except InputError:
        return 0
    parted = sum(len(row.cells) > 1 and row.numbers > 0 for row in rows if not row.is_comment)
    # A title or a note may hold anything, so a few rows more do not outweigh the order above.
    return parted * (2 if delimiter in "\t;|" else 1)


def _first_of_the_data(rows: list[Row]) -> int:
    """The first row of values under the header, or the first of all if there is no header."""
    top = [(index, row) for index, row in enumerate(rows[:_LOOKAHEAD]) if not row.is_comment]
    for place, (index, row) in enumerate(top):
        earlier, later = ([each for _, each in part] for part in (top[:place], top[place + 1 :]))
        # Values that cannot be read, such as `0.1s,5g`, must not pass for a row of units.
        valued = earlier and row.width > 1 and all(_VALUE.match(c) for c in row.cells if c)
        if (row.numbers or valued) and not _is_above_the_data(row, earlier, later):
            return index
    raise InputError("no row has numbers. Give a header, then a row for each time.")


def _is_above_the_data(row: Row, earlier: list[Row], later: list[Row]) -> bool:
    """Whether a row with numbers is a header, as `t,450,600` is, or a setting, as `Rate,100` is."""
    if any(above.heads_times_in(row) for above in earlier):
        return False
    if later and row.heads_times_in(later[0]) and not later[0].names_the_time:
        return True
    if cells.is_number(row.cells[0]) and row.width > 1:
        return (
            any(above.heads_times_in(below) for above, below in pairwise(later)) and row.words > 0
        )
    headers = (above for above, below in pairwise(later) if above.words > 1 and below.numbers > 1)
    known = [above.cells for above in earlier]
    return any(h.cells not in known and (h.names_the_time or not h.numbers) for h in headers) or (
        not earlier and row.width == 1
    )


def _headings(above: list[Row], body: list[Row]) -> list[str]:
    """The header is the last row above the data that is neither units nor a remark."""
    width = min(max(row.width for row in body[:20]), max(body[0].width, 2))
    options = [
        Row(row.number, [row.cells[0].lstrip("#%/ "), *row.cells[1:]])
        for row in above
        if row.width >= min(width, 2)
        and not all(_UNIT.fullmatch(cell) or not cell.strip("-=:") for cell in row.cells)
    ]
    if not options:
        if above and not above[-1].is_comment and width > 1:
            raise InputError(
                f"row {above[-1].number} has one heading, but row {body[0].number} has "
                f"{body[0].width} cells. Part the header as the rows are parted."
            )
        return checking.default_headings(max(row.width for row in body))
    timed = [row for row in options[-3:] if row.names_the_time and row.width >= width]
    header = (timed or options)[-1]
    return header.cells[: header.width]
