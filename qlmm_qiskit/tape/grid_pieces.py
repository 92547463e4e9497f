"""A piece of an expression in one parameter, on the grid's values as the user wrote them."""

from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import ArrayLike

from qlmm_qiskit.problem.grid import Parameter, written_values
from qlmm_qiskit.tape.evaluator import Tape
from qlmm_qiskit.tape.instructions import Floats

_MOST_SCANNED, _MOST_EDGES = 2**20, 64


def _written(expression: sympy.Expr, parameter: Parameter) -> Callable[[ArrayLike], Floats]:
    tape = Tape([expression], [parameter.symbol], swept=[parameter.symbol])
    return lambda positions: tape(written_values(parameter, positions))[0]


@lru_cache(maxsize=1024)
def entries(expression: sympy.Expr, parameter: Parameter) -> tuple[Floats, Floats]:
    """Its table as the spacing gives it, and as written: one array, if only last digits differ."""
    positions = np.arange(parameter.count)
    rounded = Tape([expression], [parameter.symbol])(parameter.values(positions))[0]
    written = _written(expression, parameter)(positions)
    noise = 1e-12 * np.abs(written).max(where=np.isfinite(written), initial=0)
    same = np.allclose(rounded, written, rtol=0, atol=noise, equal_nan=True)
    return rounded, rounded if same else written


@lru_cache(maxsize=1024)
def edges(
    margin: sympy.Expr, parameter: Parameter, is_affine: bool
) -> tuple[bool, tuple[int, ...]] | None:
    """Whether it is positive at first, and each position at which that changes, if they are few."""
    values, count = _written(margin, parameter), parameter.count
    first = bool(values([0])[0] > 0)
    if is_affine and parameter.listed is None:
        edge = bisect_left(range(count), True, key=lambda at: (values([at])[0] > 0) != first)
        return first, (edge,) * (edge < count)
    if count > _MOST_SCANNED:
        return None
    found = np.flatnonzero(np.diff(values(np.arange(count)) > 0)) + 1
    return (first, tuple(found.tolist())) if len(found) <= _MOST_EDGES else None


@lru_cache(maxsize=1024)
def clearance(argument: sympy.Expr, parameter: Parameter) -> float:
    """What to add so that no value lies on a whole number, and none has passed the next one."""
    if parameter.count > _MOST_SCANNED:
        return 0.0
    fractions = _written(argument, parameter)(np.arange(parameter.count)) % 1
    return float(1 - np.nanmax(fractions)) / 2 if (fractions == 0).any() else 0.0
