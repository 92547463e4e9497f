"""The keys of `[data]`, to a table, and a table back to keys that need no other file."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.data.checking import Choices, checked_table
from qlmm_qiskit.problem.data.columns import Source, Table
from qlmm_qiskit.problem.data.containers import sheet_of
from qlmm_qiskit.problem.data.csv_file import read_csv
from qlmm_qiskit.problem.data.headings import column_name, is_time
from qlmm_qiskit.problem.data.matching import Wanted
from qlmm_qiskit.problem.data.provenance import as_ranges, from_ranges
from qlmm_qiskit.problem.data.time_column import read_as_values
from qlmm_qiskit.problem.language.messages import shown, suggestion

_SETTINGS: dict[str, Any] = {"time": str, "select": Mapping, "source": Mapping}
"""With a value of any other type, each is a column."""
_BESIDE_A_FILE = ("file", "decimal", "time", "select")
_MOST_SELECTED = 512


def read_table(given: Any, folder: Path, document: Mapping[str, Any], saved: bool = False) -> Table:
    """A file's name is taken from `folder`. `document` is the rest of the problem.

    `saved` says that they come from a file that states its format, as those that we write do.
    """
    if given is None:
        return Table()
    if isinstance(given, str | os.PathLike):
        given = {"file": given}
    keys = {}
    if isinstance(given, Mapping):
        keys = {
            key: given[key] for key, kind in _SETTINGS.items() if isinstance(given.get(key), kind)
        }
    path = given.get("file") if isinstance(given, Mapping) else None
    file = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if file is not None:
        _check_keys(given, keys)
    try:
        time = keys.get("time", _saved_time(given) if saved else None)
        choices = Choices(time, _select(keys.get("select", {})), read_as_values(document))
        if file is None:
            columns = (
                {key: each for key, each in given.items() if key not in keys} if keys else given
            )
            table = checked_table(sheet_of(columns), choices)
            return replace(table, source=_as_saved(table.source, keys.get("source", {})))
        sheet = read_csv(folder / os.path.expanduser(file), given.get("decimal"))
        table = checked_table(sheet, choices)
    except InputError as error:
        raise InputError(
            f"[data]{'' if file is None else ' ' + shown(file, 200)}: {error}"
        ) from None
    lead = f"in {shown(file, 200)}, "
    return replace(
        table,
        faults={name: lead + fault for name, fault in table.faults.items()},
        doubt=table.doubt and lead + table.doubt,
        source=replace(table.source, file=file),
    )


def _check_keys(given: Mapping[Any, Any], keys: Mapping[str, Any]) -> None:
    for key in given:
        if key not in _BESIDE_A_FILE:
            raise InputError(
                f"[data] {shown(key)}: beside `file`, the keys are `time`, `select` and `decimal`."
                f"{suggestion(str(key), _BESIDE_A_FILE)} Give the columns either in the file or "
                "here."
            )
    if given.get("decimal") not in (None, ".", ","):
        raise InputError('[data] decimal: must be "." or ",".')
    if given.get("time") is not None and "time" not in keys:
        raise InputError('[data] time: beside `file`, this names a column, as in `time = "hours"`.')
    if given.get("select") is not None and "select" not in keys:
        raise InputError('[data] select: must be a table, as in `select = { site = "north" }`.')


def _select(given: Mapping[Any, Any]) -> dict[str, Wanted | list[Wanted]]:
    select: dict[str, Wanted | list[Wanted]] = {}
    for key, wanted in given.items():
        if isinstance(wanted, list | tuple | range | np.ndarray):
            if not 1 <= len(wanted) <= _MOST_SELECTED:
                raise InputError(f"`select`: list 1 to {_MOST_SELECTED} values for `{shown(key)}`.")
            select[str(key)] = [_wanted(key, each) for each in wanted]
        else:
            select[str(key)] = _wanted(key, wanted)
    return select


def _wanted(key: object, value: Any) -> Wanted:
    value = value.item() if isinstance(value, np.generic) else value
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if isinstance(value, str) or (isinstance(value, int | float) and abs(value) < 1e308):
        return value
    raise InputError(
        f"`select`: `{shown(key)}` must be a number, text in quotes or a list of those, not "
        f"{shown(repr(value))}."
    )


def table_keys(table: Table, given: Any, document: Mapping[str, Any]) -> dict[str, Any]:
    """Those that give the same table again. `given` is what it was read from."""
    columns, keys = table.inline(), dict[str, Any]()
    was_named = isinstance(given, Mapping) and isinstance(given.get("time"), str)
    if was_named or not (table.doubt or _finds_the_time(table, document)):
        keys["time"] = table.time
    # A value that the other keys left no row for would be refused as a slip.
    if select := {
        name: [each for each in wanted if table.cells(table.match(name, each)).any()]
        if isinstance(wanted, list)
        else wanted
        for name, wanted in table.source.select.items()
    }:
        keys["select"] = select
    # What stands in brackets is no part of a column's name.
    return keys | {
        name + " (column)" * (name in keys or name == "source"): cells
        for name, cells in columns.items()
    }


def _finds_the_time(table: Table, document: Mapping[str, Any]) -> bool:
    names = [*table.columns, *table.texts]
    if any(map(is_time, names)):
        return [name for name in names if is_time(name)] == [table.time]
    try:
        again = read_table(table.inline(), Path(), document)
    except InputError:
        return False
    return not again.doubt and again.time == table.time


def source_keys(table: Table) -> dict[str, Any]:
    """Where a saved table came from, unless its own lists say all of that."""
    source = table.source
    if not (source.file or table.doubt) and list(source.rows) == list(range(1, source.total + 1)):
        return {}
    file = {} if source.file is None else {"file": source.file}
    return {"source": file | {"rows": as_ranges(source.rows), "of": source.total}}


def _as_saved(source: Source, saved: Mapping[str, Any]) -> Source:
    """A table whose rows were added or removed since is no longer that file's."""
    rows = from_ranges(str(saved.get("rows", "")), source.total)
    file, total = saved.get("file"), saved.get("of")
    if rows is None or max(source.rows) > len(rows) or type(total) is not int:
        return source
    numbers = [rows[row - 1] for row in source.rows]
    return replace(source, file=file and str(file), total=total, rows=numbers)


def _saved_time(given: Any) -> str | None:
    """Earlier releases saved the time as the first column, in floats that rise, and named none."""
    if not isinstance(given, dict) or not given or any(map(is_time, map(column_name, given))):
        return None
    name, cells = next(iter(given.items()))
    is_saved = isinstance(cells, list) and all(type(cell) is float for cell in cells)
    return name if is_saved and cells == sorted(cells) else None
