"""Named lists of cells, to a table: the columns' names, which is time, and the rows' order."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.data.columns import Floats, Table
from qlmm_qiskit.problem.language.lexer import canonical, is_name
from qlmm_qiskit.problem.language.messages import shown

MAX_ROWS = 200_000
MAX_CELLS = 2_000_000


@dataclass(frozen=True)
class Column:
    """A column under its heading as typed. `fault` says why it has no `cells`."""

    heading: str
    cells: Floats | None = None
    fault: str = ""


def check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"the table has more than {MAX_ROWS:,} rows, the limit. Thin it out.")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"the table has more than {MAX_CELLS:,} cells, the limit. Remove unused columns."
        )


def default_headings(count: int) -> list[str]:
    """For columns that come with no names."""
    return ["t", "y"] if count == 2 else ["t", *(f"y{index}" for index in range(count - 1))]


def column_name(heading: str) -> str:
    """`N` for `N (g/L)`, and `flow_rate` for `flow rate [m3/s]`."""
    heading = canonical(heading)
    bare = re.sub(r"[(\[{].*[)\]}]", " ", heading).strip() or heading
    name = bare if is_name(bare) else re.sub(r"\W+", "_", bare).strip("_")
    return name if is_name(name) or not name else f"_{name}"


def time_column(names: Sequence[str]) -> int | None:
    """The one called t or time. Beside either, a capital T is another quantity."""
    found = [n for n, name in enumerate(names) if name == "t" or name.casefold() == "time"]
    found = found or [n for n, name in enumerate(names) if name == "T"]
    if len(found) > 1:
        first, second = (names[n] for n in found[:2])
        raise InputError(f"both `{first}` and `{second}` could be the time. Rename one column.")
    return found[0] if found else None


def checked_table(given: Sequence[Column], row_name: Callable[[int], str]) -> Table:
    if not given:
        raise InputError('is empty. Give `file = "x.csv"`, or a list for each column.')
    names = [column_name(column.heading) for column in given]
    place = time_column(names) or 0
    time, times = names[place], given[place].cells
    if not time:
        raise InputError("the first column has no name, and none is called `t`. Name the time `t`.")
    if times is None:
        raise InputError(f"`{shown(time)}` is the time, but {given[place].fault}")
    columns, faults = {time: times}, {}
    for index, (name, column) in enumerate(zip(names, given, strict=True)):
        if names.count(name) > 1:
            faults[name] = "two columns have this name. Rename one."
        elif column.cells is None:
            faults[name] = column.fault
        elif len(column.cells) != len(times):
            raise InputError(
                f"`{shown(name)}` has {len(column.cells):,} values, but `{shown(time)}` has "
                f'{len(times):,}. Give one for each time, with nan or "" for an empty cell.'
            )
        elif name and index != place:
            columns[name] = column.cells
    if time == "T" and place:
        faults[time] = (
            "a column called `T` is taken for the time. If it is not, call the time column `t`."
        )
    faults.pop("", None)
    return Table(_in_order(columns, row_name), faults)


def _in_order(columns: dict[str, Floats], row_name: Callable[[int], str]) -> dict[str, Floats]:
    cells = np.array(list(columns.values()))
    filled = ~np.isnan(cells).all(axis=0)
    for row in np.flatnonzero(filled & np.isnan(cells[0]))[:1]:
        raise InputError(f"{row_name(row)} has values but no time. Fill it in, or remove the row.")
    if not filled.any():
        raise InputError("the table has no rows. Add some, or leave it out.")
    cells = cells[:, filled]
    return dict(zip(columns, cells[:, np.lexsort(cells[::-1])] + 0.0, strict=True))
