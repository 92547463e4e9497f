"""The `[data]` table, as the equations and the goal read it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.problem.data.matching import Cell, Mask, Wanted, matching, near_misses, values_in
from qlmm_qiskit.problem.language.messages import ExpressionError, listing, shown, suggestion

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

PREFIX = "data."


@dataclass(frozen=True)
class Source:
    """Where a table's rows came from."""

    file: str | None = None
    select: dict[str, Any] = field(default_factory=dict)
    total: int = 0
    """How many rows there were before `select`."""
    rows: Sequence[int] = ()
    """Each row's number: its line in the file, or its place in the lists."""


@dataclass(eq=False)
class Table:
    """Columns of numbers in the order of time, which is the first. An empty cell is NaN.

    `faults` says why a column cannot be read as numbers, and `doubt` why the time column is not
    known. Each matters only if the problem needs it.
    """

    columns: dict[str, Floats] = field(default_factory=dict)
    texts: dict[str, list[Cell]] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    doubt: str = ""
    source: Source = field(default_factory=Source)
    cautions: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.used: Mask = np.zeros(len(self.source.rows), bool)
        """The rows that the problem has read so far."""
        self.compared = set(self.source.select)
        self.matches: dict[str, Floats] = {}
        """Under a name such as `kind == 'red'`, 1 for each row where that holds, and else 0."""

    @property
    def time(self) -> str:
        return "t" if self.doubt else next(iter(self.columns), "t")

    @property
    def sure_time(self) -> str:
        """As `time`, for whatever the result depends on."""
        if self.doubt:
            raise ExpressionError(self.doubt)
        return self.time

    @property
    def times(self) -> Floats:
        return self.column(self.sure_time)

    def inline(self) -> dict[str, list[Any]]:
        """As a problem file holds it. An empty cell is "", since NaN does not equal itself."""
        cells = {name: column.tolist() for name, column in self.columns.items()}
        cells |= {name: column for name, column in self.texts.items() if name in self.compared}
        return {
            name: [cell if isinstance(cell, str) or not math.isnan(cell) else "" for cell in column]
            for name, column in cells.items()
        }

    def row_name(self, index: int) -> str:
        """Such as `row 2 of m.csv (t = 0)`."""
        place = shown(self.source.file, 200) if self.source.file else "[data]"
        when = "" if self.doubt else f" (t = {self.times[index]:.10g})"
        return f"row {self.source.rows[index]} of {place}{when}"

    def heading(self, name: str) -> str:
        """The column that a name means. Case matters only where it tells two columns apart."""
        known = {*self.columns, *self.faults}
        return self.time if name == "t" and name not in known else named(name, known)

    def column(self, name: str) -> Floats:
        if name in self.matches:
            return self.matches[name]
        name = self.heading(name)
        if name in self.faults:
            raise ExpressionError(f"`{PREFIX}{shown(name)}` cannot be read: {self.faults[name]}")
        if not self.columns:
            raise ExpressionError(
                'there is no [data] table. Add one, with `file = "x.csv"` or columns as lists.'
            )
        if name not in self.columns:
            missing = no_column(name, [*self.columns, *self.faults])
            raise ExpressionError(self.doubt if name == "t" else f"[data] has {missing}")
        return self.columns[name]

    def symbol(self, name: str) -> sympy.Symbol:
        self.column(name)
        return sympy.Symbol(PREFIX + name, real=True)

    def cells(self, column: sympy.Symbol) -> Floats:
        return self.column(name_of(column))

    def match(self, name: str, wanted: Wanted) -> sympy.Symbol:
        """A column of 1 for each row in which this one holds the value, and 0 for the others."""
        key = f"{name} == {wanted!r}"
        if key not in self.matches:
            self.matches[key] = matching(self._any_cells(name), wanted).astype(float)
            self.compared.add(self.heading(name))
            self.cautions += near_misses(name, self._any_cells(name), [wanted])
        return self.symbol(key)

    def values(self, name: str) -> str:
        return values_in(self._any_cells(name))

    def _any_cells(self, name: str) -> Sequence[Cell]:
        return self.texts.get(self.heading(name)) or self.column(name).tolist()

    def points(self, across: str, name: str) -> tuple[Floats, Floats]:
        """Those through which one column is a function of another."""
        cells = np.column_stack([self.column(across), self.column(name)])
        cells = cells[~np.isnan(cells).any(axis=1)]
        if not len(cells):
            raise ExpressionError(no_row([across, name]))
        knots, values = np.unique(cells, axis=0).T
        for row in np.flatnonzero(np.diff(knots) == 0)[:1]:
            raise ExpressionError(
                f"`{PREFIX}{name}` is both {values[row]:g} and {values[row + 1]:g} at {across} = "
                f"{knots[row]:g}, so it cannot be interpolated. Keep one series with `select` in "
                "[data], or for a step move one row a little. Only `sum(…)` takes repeated times, "
                "as replicates."
            )
        return knots, values

    def curve(self, across: str, name: str) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """As `points`, whose rows then count as used."""
        knots, values = self.points(across, name)
        self.used |= ~np.isnan(self.column(across) + self.column(name))
        return tuple(knots.tolist()), tuple(values.tolist())


def name_of(column: sympy.Symbol) -> str:
    return column.name.removeprefix(PREFIX)


def named(name: str, known: Sequence[str] | set[str]) -> str:
    """The known name that is meant: itself, or the only one that differs from it in case."""
    alike = [each for each in known if each.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else name


def no_column(name: str, known: Sequence[str]) -> str:
    names = list(dict.fromkeys(filter(None, known)))
    return f"no column `{shown(name)}`; its columns are {listing(names)}." + suggestion(name, names)


def no_row(names: Iterable[str]) -> str:
    return f"no row of [data] has a value for each of {listing(names)}."
