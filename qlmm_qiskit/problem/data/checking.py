"""Named lists of cells, to a table: the rows that are kept, which column is time, and the order."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.data import time_column
from qlmm_qiskit.problem.data.cells import is_empty
from qlmm_qiskit.problem.data.columns import Floats, Indices, Source, Table, named, no_column
from qlmm_qiskit.problem.data.headings import column_name, is_time, labels_rows
from qlmm_qiskit.problem.data.matching import Cell, Wanted, matching, near_misses, values_in
from qlmm_qiskit.problem.language.messages import listing, shown

MAX_ROWS = 200_000
MAX_CELLS = 2_000_000

_NO_ROWS = "the table has no rows. Add some, or leave it out."
DATE = re.compile(r"\d+:\d\d|\d+[-/.]\w+[-/.]\d+")


@dataclass(frozen=True)
class Column:
    """A column under its heading as typed. `fault` says why the cell at an index is no number."""

    heading: str
    cells: Sequence[Cell]
    fault: Callable[[int], str]


@dataclass(frozen=True)
class Sheet:
    """Columns as they were given. `rows` has each row's number, if that is not its place."""

    columns: Sequence[Column]
    rows: Sequence[int] | None = None
    headed: bool = True
    cautions: Sequence[str] = ()


@dataclass(frozen=True)
class Choices:
    """The keys `time` and `select`, and the columns that the problem reads as values."""

    time: str | None = None
    select: Mapping[str, Wanted | list[Wanted]] = field(default_factory=dict)
    read: Collection[str] = ()


def check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"the table has more than {MAX_ROWS:,} rows, the limit. Thin it out.")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"the table has more than {MAX_CELLS:,} cells, the limit. Remove unused columns."
        )


def checked_table(sheet: Sheet, choices: Choices) -> Table:
    given = sheet.columns
    names = [column_name(column.heading) for column in given]
    count = _length(given, names)
    asked = {_place("select", key, given, names): each for key, each in choices.select.items()}
    select = {n: each if isinstance(each, list) else [each] for n, each in asked.items()}
    kept = _selected(select, given, names, count)
    cells = [[column.cells[row] for row in kept.tolist()] for column in given]
    numbers = [_numbers(column) for column in cells]
    faults = {
        n: given[n].fault(int(kept[_first_text(cells[n])]))
        for n, each in enumerate(numbers)
        if each is None
    }
    if choices.time is None:
        read = {*choices.read, *(names[n].casefold() for n in select)}
        dates = [n for n in faults if DATE.search(str(cells[n][_first_text(cells[n])]))]
        options, is_sure = time_column.time_options(
            names, numbers, read, dated=bool(dates), headed=sheet.headed
        )
        doubt = "" if is_sure else _doubt(options, names, faults, dates)
    else:
        options, doubt = [_place("time", choices.time, given, names)], ""
    if not doubt and options[0] in faults:
        other = ' If another column is the time, name it with `time = "…"` in [data].'
        raise InputError(
            f"`{shown(names[options[0]])}` is the time, but {faults[options[0]]}"
            + other * (choices.time is None and len(names) - len(faults) > 1)
        )

    repeats = Counter(names)
    order = dict.fromkeys([*([] if doubt else options[:1]), *range(len(names))])
    usable = [n for n in order if names[n] and repeats[names[n]] == 1]
    columns = {names[n]: each for n in usable if (each := numbers[n]) is not None}
    if not columns:
        raise InputError(next(iter(faults.values()), "no column has a name of its own. Add them."))
    if not doubt and repeats[names[options[0]]] > 1:
        raise InputError(f"two columns are called `{shown(names[options[0]])}`. Rename one.")
    rows = (np.arange(count) + 1 if sheet.rows is None else np.array(sheet.rows))[kept]
    in_order = _in_order(columns, rows, timed=not doubt)
    slips = (s for n, each in select.items() for s in near_misses(names[n], given[n].cells, each))
    return Table(
        {name: column[in_order] + 0.0 for name, column in columns.items()},
        {names[n]: [cells[n][row] for row in in_order.tolist()] for n in usable if n in faults},
        {names[n]: fault for n, fault in faults.items() if names[n]}
        | {n: "two columns have this name. Rename one." for n in names if n and repeats[n] > 1},
        doubt,
        Source(
            select={names[n]: each for n, each in asked.items()},
            total=count if select else len(in_order),
            rows=rows[in_order].tolist(),
        ),
        [*sheet.cautions, *slips],
    )


def _length(given: Sequence[Column], names: Sequence[str]) -> int:
    if not given:
        raise InputError('is empty. Give `file = "x.csv"`, or a list for each column.')
    first = next((n for n, name in enumerate(names) if is_time(name)), 0)
    count = len(given[first].cells)
    for name, column in zip(names, given, strict=True):
        if len(column.cells) != count:
            raise InputError(
                f"`{shown(name)}` has {len(column.cells):,} values, but `{shown(names[first])}` "
                f'has {count:,}. Give one for each time, with nan or "" for an empty cell.'
            )
    if not count:
        raise InputError(_NO_ROWS)
    return count


def _place(key: str, asked: str, given: Sequence[Column], names: Sequence[str]) -> int:
    """A column may be asked for by its heading or by its name."""
    name = named(column_name(asked), set(names))
    places = [n for n, each in enumerate(names) if each == name and name]
    if not places:
        raise InputError(f"`{key}`: the table has {no_column(asked, names)}")
    if len(places) > 1:
        headings = listing(given[n].heading for n in places)
        raise InputError(f"`{key}`: {headings} all have the name `{shown(name)}`. Rename one.")
    return places[0]


def _selected(
    select: Mapping[int, list[Wanted]],
    given: Sequence[Column],
    names: Sequence[str],
    count: int,
) -> Indices:
    kept = np.ones(count, bool)
    for place, wanted in select.items():
        cells, found = given[place].cells, np.zeros(count, bool)
        for value in wanted:
            if not (rows := matching(cells, value)).any():
                raise InputError(
                    f"`select`: no row has {shown(names[place])} = {shown(repr(value))}. The "
                    f"column holds {values_in(cells)}."
                )
            found |= rows
        if not (kept & found).any():
            left = values_in([cells[row] for row in np.flatnonzero(kept).tolist()])
            raise InputError(
                f"`select`: no row matches all of it. In the rows that the keys before it keep, "
                f"`{shown(names[place])}` holds {left}."
            )
        kept &= found
    return np.flatnonzero(kept)


def _numbers(cells: Sequence[Cell]) -> Floats | None:
    if _first_text(cells) >= 0:
        return None
    return np.array([math.nan if isinstance(cell, str) else cell for cell in cells], float)


def _first_text(cells: Sequence[Cell]) -> int:
    return next((n for n, c in enumerate(cells) if isinstance(c, str) and not is_empty(c)), -1)


def _doubt(
    options: Sequence[int], names: Sequence[str], faults: Mapping[int, str], dates: Sequence[int]
) -> str:
    could = [names[n] for n in options if names[n]]
    likely = next((names[n] for n in options if names[n] and n not in faults), None)
    cause = "it is not clear which column is the time"
    if len(could) == 2:
        cause = f"both `{shown(could[0])}` and `{shown(could[1])}` could be the time"
    remedy = 'Add a column `t`, or name one in [data] with `time = "…"`'
    if likely:
        remedy = f'Name it in [data], as in `time = "{shown(likely)}"`'
    message = f"{cause}. {remedy}; the columns are {listing(filter(None, names))}."
    for place in (dates or [0])[:1]:
        if place in faults and names[place]:
            message += f" If it is `{shown(names[place])}`: {faults[place]}"
    return message


def _in_order(columns: dict[str, Floats], rows: Indices, *, timed: bool) -> Indices:
    """The rows that hold anything but their own number."""
    cells = np.array(list(columns.values()))
    counted = [n for n, name in enumerate(columns) if not n or not labels_rows(name)]
    filled = ~np.isnan(cells[counted]).all(axis=0)
    for row in rows[filled & np.isnan(cells[0]) & timed][:1]:
        raise InputError(f"row {row} has values but no time. Fill it in, or remove the row.")
    if not filled.any():
        raise InputError(_NO_ROWS)
    return np.flatnonzero(filled)[np.lexsort(cells[::-1, filled])]
