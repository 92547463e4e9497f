"""Part a CSV file's text into rows of cells, by the delimiter that fits it."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.data import cells
from qlmm_qiskit.problem.data.headings import column_name, suggests_time

# A comma counts for less because it may be the decimal mark of a file that has one of the others,
# and a space because any note has some.
_DELIMITERS = {"\t": 2, ";": 2, "|": 2, ",": 1, " ": 0.9}
_TOP, _SAMPLE, _FADING = 60, 60, 0.7
_COMMENT = re.compile(r"%|//|#(?![A-Z/0]+[!?]|N/A|#+$)")
_SPLIT_WRONGLY = re.compile(r"[-+\d.eE]+(?: +[-+\d.eE]+)+|[-+\d.eE]+,")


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
    def width(self) -> int:
        return max(place for place, cell in enumerate(self.cells) if cell) + 1

    def time_places(self, loosely: bool = False) -> set[int]:
        """Those of headings called `t` or `time`, or `loosely` also such as `hours`."""
        return {
            place
            for place, name in enumerate(map(column_name, self.cells))
            if name.casefold() in ("t", "time") or (loosely and suggests_time(name))
        }

    def has_numbers_at(self, places: set[int]) -> bool:
        held = (cell for place, cell in enumerate(self.cells) if place in places)
        return self.width > 1 and any(map(cells.is_number, held))


def rows_of(text: str, delimiter: str) -> Iterator[Row]:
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


def delimiter_of(text: str) -> str:
    """The one that parts a header over its times, or else the one that fits the last lines.

    The very last count the most, since titles of any length may stand at the top.
    """
    lines = [line[:10_000] for line in text.split("\n")]
    valued = (s for s in reversed(lines) if re.search(r"\d", s) and not _COMMENT.match(s.strip()))
    sample = list(islice(valued, _SAMPLE))

    def merit(mark: str) -> tuple[bool, float]:
        fitness = sum(_fitness(line, mark) * _FADING**n for n, line in enumerate(sample))
        top = [] if mark == " " else [row for s in lines[:_TOP] if (row := _parted(s, mark))]
        is_headed = any(
            row.words > 1
            and len(row.cells) == len(below.cells)
            and below.numbers > 1
            and below.has_numbers_at(row.time_places(loosely=True))
            for row, below in pairwise(top)
        )
        return is_headed, fitness

    return max(_DELIMITERS, key=merit)


def _parted(line: str, delimiter: str) -> Row | None:
    try:
        return next(rows_of(line, delimiter), None)
    except InputError:
        return None


def _fitness(line: str, delimiter: str) -> float:
    """How well the delimiter parts a line into cells with a number among them."""
    row = _parted(line, delimiter)
    if row is None or len(row.cells) < 2 or not row.numbers:
        return 0
    weight = _DELIMITERS[delimiter]
    if delimiter in ", " and any(
        _SPLIT_WRONGLY.fullmatch(cell) and (cell[-1] == "," or not cells.is_number(cell))
        for cell in row.cells
    ):
        weight /= 4
    return weight * (row.numbers / (row.numbers + row.words) if delimiter == " " else 1)
