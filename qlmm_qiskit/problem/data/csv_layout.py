"""Find the table in a CSV file's text: its header and its rows."""

import re
from functools import cache
from itertools import islice, pairwise
from typing import NamedTuple

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.data import cells, checking
from qlmm_qiskit.problem.data.csv_rows import Row, delimiter_of, rows_of
from qlmm_qiskit.problem.language.messages import shown

_MOST_ABOVE = 100_000
_LOOKAHEAD = 300
_VALUE = re.compile(r"(?!1/)[-+<>~$€£]?\.?\d")
_UNIT = re.compile(r"[(\[].*[)\]]")
_SUMMARY = re.compile(
    r"(?i)(?:(?:grand |sub)?totals?|sum(?:me)?|gesamt|mean|average|avg|median|st ?d(?:ev)?|sd)[.:]?"
)
_MOST_SUMMARIES = 4
_SETTING = re.compile(r"[^\W\d]\D*")


class Layout(NamedTuple):
    delimiter: str
    headings: list[str]
    """Empty if there is no header."""
    rows: list[Row]
    """Each with one cell for each column."""
    setting: Row | None
    """The last, if it stands right above the rows, so that it might be one of them."""


def layout(text: str) -> Layout:
    stated = re.match(r'"?sep=(.)"?[ \t]*\n', text)
    delimiter = stated[1] if stated else delimiter_of(text)
    rows = list(islice(rows_of(text, delimiter), checking.MAX_ROWS + _MOST_ABOVE + 1))
    checking.check_size(len(rows) - _MOST_ABOVE, 1)
    first = _first_of_the_data(rows)
    above, body = rows[bool(stated) : first], [row for row in rows[first:] if not row.is_comment]
    if delimiter == " ":
        # Any remark has spaces, so only one with a word for each column can be the header.
        above = [row for row in above if not row.is_comment or 0 <= body[0].width - row.width <= 1]
    header = _header(above, body)
    headings = header.cells[: header.width] if header else []
    # Files that were joined repeat their header.
    body = [row for row in body if row.cells[: row.width] != headings[: row.width] or row.numbers]
    if header and _has_row_labels(header, body, delimiter, text):
        headings.insert(0, "")
    width = len(headings) or max(row.width for row in body)
    checking.check_size(len(body), width)
    full = max(len(row.cells) for row in body)
    for row in body:
        if row.width > width or (delimiter == " " and row.width < width):
            remedy = "Give each row one cell for each column."
            if delimiter == "," and row.numbers > width:
                remedy = (
                    "If its commas are decimal marks, save the file with semicolons or tabs. If "
                    "not, give each column a heading."
                )
            raise InputError(
                f"row {row.number} has {row.width} cells, but the "
                f"{'header' if header else 'widest row'} has {width}. {remedy}"
            )
        if len(row.cells) < min(full, width) and row.words and not row.numbers:
            raise InputError(
                f"row {row.number} has `{shown(row.cells[0])}` in place of numbers. Remove the "
                "row, or start it with #."
            )
        row.cells.extend([""] * (width - len(row.cells)))
    _refuse_a_summary(body)
    if header:
        _refuse_mixed_settings(header, body)
    settings = [row for row in above[-1:] if row.numbers and not (header or row.is_comment)]
    return Layout(delimiter, headings, body, next(iter(settings), None))


def _refuse_a_summary(body: list[Row]) -> None:
    """A last row of totals has numbers in every column, the time included."""
    for row in body[1:][-_MOST_SUMMARIES:]:
        for place, cell in enumerate(row.cells):
            if _SUMMARY.fullmatch(cell) and sum(other.cells[place] == cell for other in body) == 1:
                is_a_note = place and cells.is_number(row.cells[0])
                if row.numbers and not is_a_note:
                    raise InputError(
                        f"row {row.number} has `{shown(cell)}`, so it sums up the others. Remove "
                        "the row, or start it with #."
                    )


def _refuse_mixed_settings(header: Row, body: list[Row]) -> None:
    """`Device,DMM` over `Rate,100` could be two settings, or a header over a row with a slip."""
    if header.width == 2 and not header.time_places(loosely=True) and _is_a_setting(body[0], body):
        raise InputError(
            f"row {body[0].number} has `{shown(body[0].cells[0])}` where later rows have a number. "
            "If it is a setting, put a header such as `t,y` below the settings; if not, correct it."
        )


def _is_a_setting(row: Row, table: list[Row]) -> bool:
    """As `Rate,100` is, above rows that start with numbers."""
    is_named = row.words == 1 and _SETTING.fullmatch(row.cells[0])
    return bool(is_named and cells.is_number(table[-1].cells[0]))


def _first_of_the_data(rows: list[Row]) -> int:
    """The first row of values under the header, or the first of all if there is no header."""
    indices = [index for index, row in enumerate(rows) if not row.is_comment]
    top = [rows[index] for index in indices]
    last_header = cache(lambda timed: _last_header(top, timed))
    times_above: set[int] = set()
    is_headed = False

    def is_above_the_data(place: int, row: Row) -> bool:
        """Whether a row with numbers is a header, as `t,450,600` is, or a setting."""
        below = top[place + 1] if top[place + 1 : place + 2] else None
        if row.has_numbers_at(times_above):
            return False
        if (
            below
            and below.has_numbers_at(row.time_places(row.words > 1))
            and not below.time_places()
        ):
            return True
        if cells.is_number(row.cells[0]) and row.width > 1:
            return row.words > 0 and place < last_header(True)
        if place < last_header(False) or (not place and row.width == 1):
            return True
        return not is_headed and _is_a_setting(row, top)

    for place, row in enumerate(top):
        # Values that cannot be read, such as `0.1s,5g`, must not pass for a row of units.
        valued = place and row.width > 1 and all(_VALUE.match(c) for c in row.cells if c)
        if (row.numbers or valued) and not is_above_the_data(place, row):
            return indices[place]
        times_above |= row.time_places()
        is_headed |= row.words > 1 and not row.numbers
    raise InputError("no row has numbers. Give a header, then a row for each time.")


def _last_header(rows: list[Row], timed: bool) -> int:
    """The place of the last row that heads numbers, or if `timed` heads times, and is no repeat."""
    last, valued, seen = -1, 0, set()
    for place, (row, below) in enumerate(pairwise(rows)):
        numbers = row.numbers
        valued += numbers > 1
        if valued > _LOOKAHEAD and numbers:
            continue
        if timed:
            is_header = below.has_numbers_at(row.time_places())
        else:
            is_plain = not numbers and valued <= _LOOKAHEAD
            is_header = (
                row.words > 1 and below.numbers > 1 and (is_plain or bool(row.time_places()))
            )
        if is_header and tuple(row.cells) not in seen:
            last = place
        seen.add(tuple(row.cells))
    return last


def _header(above: list[Row], body: list[Row]) -> Row | None:
    """The last row above the data that is not units, a remark or a setting."""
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
                f"{body[0].width} cells. Part the header as the rows are parted, or if the row "
                "is a title, start it with #."
            )
        return None
    last = options[-1]
    if last.numbers and not last.time_places(loosely=True):
        is_setting = last.width == 2 or last.width < width
        if is_setting and all(row.numbers for row in options[-2:]):
            return None
    near = [row for row in options[-3:] if row.width >= width]
    timed = [row for row in near if row.time_places()]
    # In `hours,y` over `h,mg`, the second row is units.
    hinted = [row for row in near[-2:] if row.time_places(loosely=True) and row.width == last.width]
    return (timed or [row for row in hinted if not row.numbers][:1] or options)[-1]


def _has_row_labels(header: Row, body: list[Row], delimiter: str, text: str) -> bool:
    """Whether each row starts with a label that has no heading, as R writes its row names."""
    width = len(header.cells) + 1 if delimiter != " " else header.width + 1
    if max(row.width for row in body) != width or min(len(row.cells) for row in body) < width:
        return False
    labels = [row.cells[0] for row in body]
    if len(set(labels)) < len(labels):
        return False
    if not any(map(cells.is_number, labels)):
        return True
    if not all(label.isdecimal() for label in labels):
        return False
    # R quotes its row numbers and no other number. Bare ones might be times under a header that
    # lacks its last name, or the whole parts before decimal commas.
    line = text.split("\n", body[0].number)[body[0].number - 1]
    if line.lstrip().startswith('"') and re.search(r"\d", re.sub(r'"[^"]*"', "", line)):
        return True
    has_points = delimiter != "," or any("." in cell for row in body for cell in row.cells)
    if not has_points or all(labels != [str(n + k) for n in range(len(body))] for k in (0, 1)):
        return False
    times = [cells.number_in(row.cells[1].replace(",", "."), ".") or 0 for row in body]
    return 0 not in header.time_places(loosely=True) or times == sorted(times)
