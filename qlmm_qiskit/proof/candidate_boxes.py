"""Boxes of candidates, and the Taylor models of their indices and parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.problem.grid import Grid, Parameter
from qlmm_qiskit.proof.taylor_models import (
    ROUNDING,
    Floats,
    NoRule,
    TaylorModel,
    basis_of,
    combination,
)
from qlmm_qiskit.proof.taylor_series import Series

Integers = NDArray[np.int64]

_LONGEST_TABLE = 1 << 16


@dataclass(frozen=True)
class Boxes:
    """The first and the last position of each parameter, shaped (parameter, box)."""

    first: Integers
    last: Integers

    @classmethod
    def whole(cls, grid: Grid) -> Self:
        last = np.array([[each.count - 1] for each in grid.parameters], dtype=np.int64)
        return cls(np.zeros_like(last), last)

    def __len__(self) -> int:
        return self.first.shape[1]

    def __getitem__(self, some: slice | NDArray[np.int64 | np.bool_]) -> "Boxes":
        return Boxes(self.first[:, some], self.last[:, some])

    def __add__(self, other: "Boxes") -> "Boxes":
        return Boxes(np.hstack([self.first, other.first]), np.hstack([self.last, other.last]))

    @property
    def counts(self) -> Integers:
        return (self.last - self.first + 1).prod(axis=0)

    @property
    def middles(self) -> "Boxes":
        middle = (self.first + self.last) // 2
        return Boxes(middle, middle)

    def halves(self, grid: Grid) -> "Boxes":
        """Each is cut across the parameter of which it has the largest share."""
        widths = self.last - self.first
        shares = (widths > 0) * (widths + 1) / (Boxes.whole(grid).last + 1)
        cut = np.arange(len(widths))[:, None] == shares.argmax(axis=0)
        middle = self.middles.first
        upper = Boxes(np.where(cut, middle + 1, self.first), self.last)
        return (
            Boxes(self.first, np.where(cut, middle, self.last)) + upper[cut.any(0) & widths.any(0)]
        )

    def index(self, place: int) -> TaylorModel:
        first, last = 1.0 * self.first[place], 1.0 * self.last[place]
        basis = basis_of(len(self.first))
        polynomial = np.zeros((basis.size, len(self)))
        polynomial[0], polynomial[1 + place] = (first + last) / 2, (last - first) / 2
        return TaylorModel(basis, polynomial, polynomial[:0], ROUNDING * last)

    def parameter(self, place: int, parameter: Parameter) -> TaylorModel:
        index = self.index(place)
        if parameter.listed is not None or parameter.scale not in ("linear", "log"):
            if parameter.count > _LONGEST_TABLE:
                raise NoRule(f"the {parameter.count:,} uneven values of {parameter.name}")
            return looked_up(index, parameter.values(np.arange(parameter.count)))
        if parameter.scale == "log":
            gap = sympy.Dummy()
            value = Series({gap: [index * parameter.spacing]})(sympy.exp(gap)) * parameter.start
            return value.widened(16 * ROUNDING * value.magnitude)
        # The grid may tidy the last digits of its values.
        reach = max(abs(parameter.start), abs(parameter.stop))
        return (index * parameter.spacing + parameter.start).widened(16 * ROUNDING * reach)


def whole_bounds(number: TaylorModel) -> tuple[Floats, Floats]:
    """Of a value that is an integer."""
    return np.ceil(number.bounds[0]), np.floor(number.bounds[1])


def by_range(first: Floats, last: Floats, work: Callable[[int, int], tuple[float, ...]]) -> Floats:
    """What `work` gives for each box's range of integers, shaped (result, box)."""
    ranges, places = np.unique(np.array([first, last], dtype=np.int64), axis=1, return_inverse=True)
    return np.array([work(*each) for each in ranges.T.tolist()])[places.ravel()].T


def looked_up(index: TaylorModel, table: Floats) -> TaylorModel:
    """The chord through a box's entries, and how far from it they lie. The index is in range."""

    def chord(first: int, last: int) -> tuple[float, float, float]:
        slope = (table[last] - table[first]) / max(last - first, 1)
        rest = table[first : last + 1] - slope * np.arange(first, last + 1)
        rounding = ROUNDING * (abs(rest).max() + math.fabs(slope * last))
        return slope, (rest.max() + rest.min()) / 2, np.ptp(rest) / 2 + rounding

    first, last = np.clip(whole_bounds(index), 0, len(table) - 1)
    slope, intercept, radius = by_range(first, last, chord)
    return combination([(slope, index)], intercept).widened(radius)
