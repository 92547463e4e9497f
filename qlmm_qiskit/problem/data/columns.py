"""The `[data]` table, as the equations and the goal read it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.problem.language.messages import ExpressionError, listing, shown, suggestion

Floats = NDArray[np.float64]

PREFIX = "data."


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of numbers in the order of time, which is the first. An empty cell is NaN.

    `faults` says why a column cannot be read, which matters only if the problem reads it.
    """

    columns: dict[str, Floats] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)

    @property
    def time(self) -> str:
        return next(iter(self.columns), "t")

    def inline(self) -> dict[str, list[Any]]:
        """As a problem file holds it. An empty cell is "", since NaN does not equal itself."""
        return {
            name: ["" if math.isnan(cell) else cell for cell in column.tolist()]
            for name, column in self.columns.items()
        }

    def heading(self, name: str) -> str:
        """The column that a name means. Case matters only where it tells two columns apart."""
        known = {*self.columns, *self.faults}
        if name in known:
            return name
        alike = [each for each in known if each.casefold() == name.casefold()]
        return self.time if name == "t" else alike[0] if len(alike) == 1 else name

    def column(self, name: str) -> Floats:
        name = self.heading(name)
        if name in self.faults:
            raise ExpressionError(f"`{PREFIX}{shown(name)}` cannot be read: {self.faults[name]}")
        if not self.columns:
            raise ExpressionError(
                'there is no [data] table. Add one, with `file = "x.csv"` or columns as lists.'
            )
        if name not in self.columns:
            names = list(dict.fromkeys([*self.columns, *self.faults]))
            raise ExpressionError(
                f"[data] has no column `{shown(name)}`; its columns are {listing(names)}."
                + suggestion(name, names)
            )
        return self.columns[name]

    def symbol(self, name: str) -> sympy.Symbol:
        self.column(name)
        return sympy.Symbol(PREFIX + name, real=True)

    def times_and(self, names: Sequence[str]) -> Floats:
        """A row for each time at which all of these columns have a value."""
        return _complete([self.columns[self.time], *map(self.column, names)], names)

    def curve(self, across: str, name: str) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The points through which one column is a function of another."""
        knots, values = np.unique(
            _complete([*map(self.column, (across, name))], (across, name)), axis=0
        ).T
        for row in np.flatnonzero(np.diff(knots) == 0)[:1]:
            raise ExpressionError(
                f"`{PREFIX}{name}` is both {values[row]:g} and {values[row + 1]:g} at {across} = "
                f"{knots[row]:g}, so it cannot be interpolated. Keep one row, or for a jump move "
                "one a little. Only `sum(…)` takes repeated times, as replicates."
            )
        return tuple(knots.tolist()), tuple(values.tolist())


def _complete(columns: list[Floats], names: Sequence[str]) -> Floats:
    cells = np.column_stack(columns)
    cells = cells[~np.isnan(cells).any(axis=1)]
    if not len(cells):
        raise ExpressionError(f"no row of [data] has a value for each of {listing(names)}.")
    return cells
