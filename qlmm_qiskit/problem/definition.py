"""A problem, from a file or from Python."""

import os
import pickle
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.files import write_text
from qlmm_qiskit.problem.building import build_model
from qlmm_qiskit.problem.cautions import bypassed_constants, saved_time, warn
from qlmm_qiskit.problem.data.provenance import DataUse, use_of
from qlmm_qiskit.problem.data.table_keys import read_table, source_keys, table_keys
from qlmm_qiskit.problem.file_keys import Document
from qlmm_qiskit.problem.language.frozen_values import only_in_the_goal
from qlmm_qiskit.problem.language.messages import shown
from qlmm_qiskit.problem.language.tracing import state_names, trace
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.problem.pinning import overridden, read_pins
from qlmm_qiskit.problem.pins import DesignPins
from qlmm_qiskit.problem.plain import plain
from qlmm_qiskit.problem.reading import read_tables
from qlmm_qiskit.problem.schema import validated
from qlmm_qiskit.problem.writing import file_text

FILE_FORMAT = 2

Table = Mapping[Any, Any]


class Problem:
    """Differential equations, candidate parameters and a goal, under the problem file's keys.

    Wherever the file takes an expression, this takes a string or SymPy. `equations` may also map
    each state to its derivative. `data` is a dict of columns, an array, a DataFrame or a CSV
    file's path. `jumps` is a list of dicts. Bad input raises `InputError`.
    """

    model: Model
    pins: DesignPins
    title: str
    data_used: DataUse | None
    """Which file, time column and rows the problem reads."""

    def __init__(
        self,
        *,
        equations: Any,
        time: Any,
        initial: Table,
        candidates: Table,
        goal: Table,
        constants: Table | None = None,
        data: Any = None,
        jumps: Sequence[Table] | Table | None = None,
        title: str | None = None,
        accuracy: Table | None = None,
        bounds: Table | None = None,
        design: Table | None = None,
    ) -> None:
        cautions = self._read(
            {
                "title": title,
                "equations": equations,
                "time": time,
                "initial": initial,
                "constants": constants,
                "data": data,
                "jumps": jumps,
                "candidates": candidates,
                "goal": goal,
                "accuracy": accuracy,
                "bounds": bounds,
                "design": design,
            }
        )
        warn(cautions)

    @classmethod
    def from_function(
        cls,
        fun: Callable[..., Any],
        time: Any,
        y0: Any,
        *,
        candidates: Table,
        goal: Table,
        states: Sequence[str] | None = None,
        args: Sequence[Any] | None = None,
        constants: Table | None = None,
        **rest: Any,
    ) -> Self:
        """Trace a `fun(t, y, *args)` as written for `solve_ivp`, or a `fun(y, t, *args)`.

        `states` names the entries of `y`, by default y0, y1 and so on. A string in `args` names a
        constant or a candidate, and anything else is passed as it is; with no `args`, the names
        of `fun`'s own arguments are used. `rest` takes the constructor's other keys.
        """
        tables = plain({"constants": constants or {}, "candidates": candidates})
        if not all(isinstance(tables.get(key), dict) for key in ("constants", "candidates")):
            raise InputError("constants and candidates: each must be a dict by name.")
        values = tables["constants"] | dict.fromkeys(tables["candidates"])
        initial = plain(y0, ("y0",))
        initial = initial if isinstance(initial, list) else [initial]
        by_name = dict(zip(state_names(states, len(initial), values), initial, strict=True))
        warn(bypassed_constants(fun, values))
        problem = cls(
            equations=trace(
                fun, by_name, args, values, {"t": plain(time, ("time",)), **tables["candidates"]}
            ),
            time=time,
            initial=by_name,
            constants=tables["constants"] or None,
            candidates=tables["candidates"],
            goal=goal,
            **rest,
        )
        warn(only_in_the_goal(problem.model))
        return problem

    def _read(self, tables: Table, folder: Path = Path(), saved: bool = False) -> list[str]:
        """Gives the warnings. The document takes in its data, so that it stands alone."""
        self._document: dict[str, Any] = plain({**tables, "data": None})
        checked = validated(Document, self._document)
        self.title = checked.title
        table = read_table(tables.get("data"), folder, self._document, saved)
        self.model, cautions = build_model(checked, table)
        self.data_used, self._source = use_of(table), source_keys(table)
        if table.columns:
            keys = table_keys(table, tables["data"], self._document)
            self._document["data"] = keys
            if saved and "time" in keys.keys() - tables["data"].keys():
                cautions += saved_time(table)
        self.pins = read_pins(checked.design, self.model)
        return cautions

    @property
    def document(self) -> dict[str, Any]:
        """A fresh copy of the problem as plain data: `Problem(**document)` is the same problem."""
        # Many times quicker than `copy.deepcopy` on a long table.
        return pickle.loads(pickle.dumps(self._document))

    def with_design(self, **pins: Any) -> Self:
        """The problem with these `[design]` keys over its own; None leaves a key as it is.

        Pins that the change makes meaningless are dropped, such as `alpha` under a new `k`.
        """
        table = self._document.get("design", {})
        return self.replacing_design(overridden(table, self.pins, plain(pins, ("design",))))

    def replacing_design(self, pins: Table) -> Self:
        """The problem with `pins` as its whole `[design]` table."""
        table = plain(pins, ("design",))
        other = object.__new__(type(self))
        other.title, other.model, other.pins = self.title, self.model, read_pins(table, self.model)
        other.data_used, other._source = self.data_used, self._source
        other._document = {key: value for key, value in self._document.items() if key != "design"}
        if table:
            other._document["design"] = table
        return other

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the problem file, whole or not at all."""
        write_text(path, file_text({"format": FILE_FORMAT, **self.__getstate__()}))

    # The text is pickled, not the model: SymPy would multiply out the brackets on loading it.
    def __getstate__(self) -> dict[str, Any]:
        # Where the rows came from is no part of the problem, and so none of `document`.
        data = {"data": self._source | self._document["data"]} if self._source else {}
        return self._document | data

    def __setstate__(self, document: dict[str, Any]) -> None:
        self._read(document)

    def __repr__(self) -> str:
        states = ", ".join(state.name for state in self.model.states)
        title = f" {self.title!r}" if self.title else ""
        return f"<Problem{title}: states {states}; {self.model.grid.count:,} candidates>"


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file. Bad input raises `InputError`, with the file's name in the message."""
    try:
        tables = read_tables(path)
        saved = "format" in tables and isinstance(tables.get("data"), dict)
        version = tables.pop("format", FILE_FORMAT)
        if type(version) is not int or version < 1:
            raise InputError(
                f"format: must be 1, {FILE_FORMAT} or left out, not {shown(repr(version))}."
            )
        if version > FILE_FORMAT:
            raise InputError(
                f"format: the file is in format {shown(version)}, and this version of qlmm-qiskit "
                f"reads up to format {FILE_FORMAT}. Upgrade qlmm-qiskit."
            )
        problem = object.__new__(Problem)
        cautions = problem._read(tables, Path(path).parent, saved)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    warn(f"{os.fspath(path)}: {caution}" for caution in cautions)
    return problem
