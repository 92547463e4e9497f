"""Columns as they are given in a problem or from Python: lists, arrays or a DataFrame."""

import math
import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, cast

import numpy as np

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.data import checking, headings
from qlmm_qiskit.problem.data.checking import Column, Sheet
from qlmm_qiskit.problem.data.matching import Cell
from qlmm_qiskit.problem.language.messages import shown

_FORMS = "Give a dict of columns, an array, a DataFrame or a CSV file's path."
_DATES = (
    "it holds dates or durations, whose unit the equations cannot know. Give numbers, such as "
    '`(times - times[0]) / np.timedelta64(1, "h")`.'
)


def sheet_of(given: Any) -> Sheet:
    named = _named_cells(given)
    for _, cells in named:
        checking.check_size(len(cells), len(named))
    names = [heading for heading, _ in named]
    headed = isinstance(given, Mapping) or names != headings.default_headings(len(names))
    return Sheet([_column(heading, cells) for heading, cells in named], headed=headed)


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
    names = headings.default_headings(len(columns))
    return [(name, _cells(name, each)) for name, each in zip(names, columns, strict=True)]


def _objects(given: Any) -> np.ndarray:
    try:
        return given if isinstance(given, np.ndarray) else np.array(given, dtype=object)
    except ValueError:
        return np.empty(0)


def _of_a_frame(frame: Any) -> list[tuple[str, Any]]:
    """The index is the time, unless a column is called so or the index only labels the rows."""
    given, index = [str(heading) for heading in frame.columns], np.asarray(frame.index)
    cells = [frame.iloc[:, place].to_numpy() for place in range(len(given))]
    label = frame.index.name
    whole = label is None and index.dtype.kind in "iu"
    counts = whole and np.array_equal(np.sort(index), np.arange(len(index)))
    if counts and len(given) > 1 and given == [str(n) for n in range(len(given))]:
        given = headings.default_headings(len(given))
    names, columns = list(map(headings.column_name, given)), list(zip(given, cells, strict=True))
    if any(map(headings.is_time, names)) or (
        len(names) > 1 and (counts or (whole and "T" in names))
    ):
        return columns
    if whole and len(names) > 1:
        raise InputError(
            f"either the index or `{shown(given[0])}` could be the time. Call it `t`, as with "
            f'`rename_axis("t")` or `rename(columns={{"{shown(given[0])}": "t"}})`.'
        )
    is_label = label is not None and headings.labels_rows(headings.column_name(str(label)))
    if is_label or (index.dtype.kind != "f" and any(map(headings.suggests_time, names))):
        return [("" if label is None else str(label), index), *columns]
    return [("t", index), *columns]


def _cells(key: object, cells: Any) -> Any:
    if not isinstance(cells, list | tuple | range) and hasattr(cells, "__array__"):
        cells = np.atleast_1d(cells if isinstance(cells, np.ma.MaskedArray) else np.asarray(cells))
        cells = cells[:, 0] if cells.shape[1:] == (1,) else cells
    if not isinstance(cells, list | tuple | range | np.ndarray) or getattr(cells, "ndim", 1) != 1:
        hint = ' A file is named by `file = "x.csv"`.' if isinstance(cells, str) else ""
        hint = {
            "time": ' To name the time column, write `time = "hours"`.',
            "select": ' To choose rows, write `select = { site = "north" }`.',
        }.get(str(key), hint)
        raise InputError(f"`{shown(key)}` must be a list of numbers, one for each row.{hint}")
    return cells


def _column(heading: str, cells: Any) -> Column:
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "mM":
        dates = np.datetime_as_string(cells, "auto") if cells.dtype.kind == "M" else cells
        return Column(heading, list(map(str, dates)), lambda _: _DATES)
    given = cells.tolist() if isinstance(cells, np.ndarray) else cells

    def fault(row: int) -> str:
        if hasattr(given[row], "isoformat") or hasattr(given[row], "total_seconds"):
            return _DATES
        return f"row {row + 1} has {shown(repr(given[row]))}, which is no finite real number."

    return Column(heading, list(map(_cell, given)), fault)


def _cell(given: Any) -> Cell:
    if given is None or type(given).__name__ == "NAType" or (isinstance(given, str) and not given):
        return math.nan
    # Not `math.isinf`, which overflows on a long whole number.
    if isinstance(given, float | numbers.Real | Decimal):
        return "inf" if abs(cast(float, given)) > 1e308 else float(given)
    return given.isoformat() if hasattr(given, "isoformat") else str(given)
