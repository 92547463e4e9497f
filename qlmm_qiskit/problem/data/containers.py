"""Whatever is given as `data`, to a table: lists, arrays, a DataFrame or a file's name."""

import math
import numbers
import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, cast

import numpy as np

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.data import checking
from qlmm_qiskit.problem.data.checking import Column
from qlmm_qiskit.problem.data.columns import Table
from qlmm_qiskit.problem.data.csv_file import read_csv
from qlmm_qiskit.problem.language.messages import shown

_FORMS = "Give a dict of columns, an array, a DataFrame or a CSV file's path."
_DATES = (
    "it holds dates or durations, whose unit the equations cannot know. Give numbers, such as "
    '`(times - times[0]) / np.timedelta64(1, "h")`.'
)


def read_table(given: Any, folder: Path) -> Table:
    """A file's name is taken from `folder`."""
    if given is None:
        return Table()
    if isinstance(given, str | os.PathLike):
        given = {"file": given}
    if isinstance(given, Mapping) and isinstance(given.get("file"), str | os.PathLike):
        return _from_file(given, folder)
    try:
        named = _named_cells(given)
        for _, cells in named:
            checking.check_size(len(cells), len(named))
        columns = [_column(heading, cells) for heading, cells in named]
        return checking.checked_table(columns, lambda row: f"row {row + 1}")
    except InputError as error:
        raise InputError(f"[data]: {error}") from None


def _from_file(given: Mapping[Any, Any], folder: Path) -> Table:
    for key in given.keys() - {"file", "decimal"}:
        raise InputError(
            f"[data] {shown(key)}: beside `file`, the only key is `decimal`. Give the columns "
            "either in the file or here."
        )
    if given.get("decimal") not in (None, ".", ","):
        raise InputError('[data] decimal: must be "." or ",".')
    name = shown(os.fspath(given["file"]), 200)
    try:
        table = read_csv(folder / os.path.expanduser(given["file"]), given.get("decimal"))
    except InputError as error:
        raise InputError(f"[data] {name}: {error}") from None
    return Table(table.columns, {key: f"in {name}, {why}" for key, why in table.faults.items()})


def _named_cells(given: Any) -> list[tuple[str, Any]]:
    if hasattr(given, "to_frame"):
        given = given.to_frame("y" if given.name is None else given.name)
    if hasattr(given, "columns") and hasattr(given, "iloc"):
        return _of_a_frame(given)
    if isinstance(given, Mapping):
        return [(str(key), _cells(key, cells)) for key, cells in given.items()]
    if names := getattr(getattr(given, "dtype", None), "names", None) or (
        hasattr(given, "to_dict") and getattr(given, "columns", None)
    ):
        return [(name, _cells(name, given[name])) for name in names]
    if not isinstance(given, list | tuple | np.ndarray) or not np.ndim(_objects(given)):
        raise InputError(f"a {type(given).__name__} is no table. {_FORMS}")
    if len(given) and all(isinstance(row, Mapping) for row in given):
        keys = dict.fromkeys(key for row in given for key in row)
        return [(str(key), [row.get(key) for row in given]) for key in keys]
    cells = _objects(given)
    if cells.ndim != 2 or not cells.size:
        raise InputError(f"this has no rows and columns of one length. {_FORMS}")
    separate = isinstance(given, tuple) or (isinstance(given, list) and hasattr(given[0], "shape"))
    columns = list(given) if separate else list(given.T if hasattr(given, "T") else cells.T)
    if len(columns) > len(columns[0]):
        raise InputError(
            f"this has {len(columns)} columns of {len(columns[0])} values, so it may lie on its "
            'side. Name the columns, as in {"t": times, "y": values}.'
        )
    headings = checking.default_headings(len(columns))
    return [(name, _cells(name, each)) for name, each in zip(headings, columns, strict=True)]


def _objects(given: Any) -> np.ndarray:
    try:
        return given if isinstance(given, np.ndarray) else np.array(given, dtype=object)
    except ValueError:
        return np.empty(0)


def _of_a_frame(frame: Any) -> list[tuple[str, Any]]:
    """The index is the time, unless a column is called so or the index only counts the rows."""
    headings, index = [str(heading) for heading in frame.columns], np.asarray(frame.index)
    cells = [frame.iloc[:, place].to_numpy() for place in range(len(headings))]
    label = frame.index.name
    whole = label is None and index.dtype.kind in "iu"
    counts = whole and np.array_equal(np.sort(index), np.arange(len(index)))
    if counts and len(headings) > 1 and headings == [str(n) for n in range(len(headings))]:
        headings = checking.default_headings(len(headings))
    names = [checking.column_name(heading) for heading in headings]
    place = checking.time_column(names)
    named_time = place is not None and (names[place] != "T" or (whole and len(names) > 1))
    if named_time or (counts and len(names) > 1):
        return list(zip(headings, cells, strict=True))
    if whole and len(names) > 1:
        raise InputError(
            f"either the index or `{shown(headings[0])}` could be the time. Call it `t`, as with "
            f'`rename_axis("t")` or `rename(columns={{"{shown(headings[0])}": "t"}})`.'
        )
    return [("t", index), *zip(headings, cells, strict=True)]


def _cells(key: object, cells: Any) -> Any:
    if not isinstance(cells, list | tuple | range) and hasattr(cells, "__array__"):
        cells = np.atleast_1d(cells if isinstance(cells, np.ma.MaskedArray) else np.asarray(cells))
        cells = cells[:, 0] if cells.shape[1:] == (1,) else cells
    if not isinstance(cells, list | tuple | range | np.ndarray) or getattr(cells, "ndim", 1) != 1:
        hint = ' A file is named by `file = "x.csv"`.' if isinstance(cells, str) else ""
        raise InputError(f"`{shown(key)}` must be a list of numbers, one for each row.{hint}")
    return cells


def _column(heading: str, cells: Any) -> Column:
    if isinstance(cells, np.ndarray):
        if cells.dtype.kind in "mM":
            return Column(heading, fault=_DATES)
        cells = cells.tolist()
    values = []
    for row, cell in enumerate(cells):
        if cell is None or type(cell).__name__ == "NAType" or (isinstance(cell, str) and not cell):
            cell = math.nan
        if hasattr(cell, "isoformat") or hasattr(cell, "total_seconds"):
            return Column(heading, fault=_DATES)
        # Not `math.isinf`, which overflows on a long whole number.
        if not isinstance(cell, float | numbers.Real | Decimal) or abs(cast(float, cell)) > 1e308:
            fault = f"row {row + 1} has {shown(repr(cell))}, which is no finite real number."
            return Column(heading, fault=fault)
        values.append(float(cell))
    return Column(heading, np.array(values))
