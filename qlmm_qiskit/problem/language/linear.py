"""Solve equations that are linear in their unknowns, without expanding anything."""

from collections.abc import Sequence, Set
from functools import cache

import numpy as np
import sympy
from sympy import Expr

from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.algebra import ONE, ZERO
from qlmm_qiskit.problem.language.messages import ExpressionError

MAX_COUPLED = 6

Linear = dict[Expr, Expr]
"""Each unknown's coefficient, and under `ONE` the part that has no unknown."""

_SINGULAR = (
    "the equations are not independent, so they do not settle every derivative. Replace one."
)


def coefficients(expression: Expr, unknowns: Set[sympy.Symbol]) -> Linear:
    present = algebra.symbols_in(expression) & unknowns
    if not present:
        return {ONE: expression}
    if expression.is_Symbol:
        return {expression: ONE}
    if expression.is_Add:
        terms = [coefficients(term, present) for term in expression.args]
        keys = dict.fromkeys(key for term in terms for key in term)
        return {key: algebra.add(*(term.get(key, ZERO) for term in terms)) for key in keys}
    if expression.is_Mul:
        varying = [factor for factor in expression.args if algebra.symbols_in(factor) & present]
        if len(varying) == 1:
            others = [factor for factor in expression.args if factor is not varying[0]]
            inner = coefficients(varying[0], present)
            return {key: algebra.multiply(*others, part) for key, part in inner.items()}
    name = min(symbol.name for symbol in present)
    raise ExpressionError(
        f"this is not linear in `{name}`, so it cannot be solved for it. Write it as `{name} = …`."
    )


def difference(left: Expr, right: Expr) -> Expr:
    """`left - right`, with each term of `right` moved across by itself, as a person would."""
    return algebra.add(left, *map(algebra.negate, sympy.Add.make_args(right)))


def solve(matrix: Sequence[Sequence[Expr]], right: Sequence[Expr]) -> list[Expr]:
    """The x of `matrix @ x = right`.

    Cramer's rule divides only by the determinant, where elimination could divide by a pivot that
    passes through zero on the way.
    """
    size = len(right)
    if size > 1 and all(entry.is_Number for row in matrix for entry in row):
        return _solve_constant(np.array(matrix, dtype=float), right)
    if size > MAX_COUPLED:
        raise ExpressionError(
            f"{size} derivatives are coupled by varying coefficients, and the limit is "
            f"{MAX_COUPLED}. Solve the equations for their highest derivatives."
        )

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Expr:
        if not rows:
            return ONE
        return algebra.add(
            *(
                cofactor(rows, columns, 0, j, matrix[rows[0]][column])
                for j, column in enumerate(columns)
            )
        )

    def cofactor(rows: tuple[int, ...], columns: tuple[int, ...], i: int, j: int, by: Expr) -> Expr:
        rest = minor(rows[:i] + rows[i + 1 :], columns[:j] + columns[j + 1 :])
        return algebra.multiply(algebra.number((-1) ** (i + j)), by, rest)

    every = tuple(range(size))
    determinant = minor(every, every)
    if determinant == ZERO:
        raise ExpressionError(_SINGULAR)
    numerators = (
        algebra.add(*(cofactor(every, every, i, j, right[i]) for i in every)) for j in every
    )
    return [algebra.divide(numerator, determinant) for numerator in numerators]


def _solve_constant(matrix: np.ndarray, right: Sequence[Expr]) -> list[Expr]:
    # Rows and columns come in any units, so the rank is judged after scaling both.
    scaled = matrix
    for axis in (1, 0):
        reach = np.abs(scaled).max(axis=axis, keepdims=True)
        scaled = scaled / np.where(reach > 0, reach, 1)
    if np.linalg.matrix_rank(scaled) < len(matrix):
        raise ExpressionError(_SINGULAR)
    return [
        algebra.add(
            *(
                algebra.multiply(algebra.number(float(weight)), term)
                for weight, term in zip(row, right, strict=True)
            )
        )
        for row in np.linalg.inv(matrix)
    ]
