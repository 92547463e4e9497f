"""Remainders, waves and interpolation, as NumPy and SciPy define them."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import sympy
from sympy import Expr

from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.algebra import (
    HALF,
    MINUS_ONE,
    ONE,
    ZERO,
    add,
    divide,
    multiply,
    negate,
    number,
    subtract,
    where,
)
from qlmm_qiskit.problem.language.messages import ExpressionError
from qlmm_qiskit.problem.tabulated import Definition, Interp

_TWO, _TURN = number(2), number(2 * math.pi)


def floor(value: Expr) -> Expr:
    return algebra.apply(sympy.floor, value)


def ceil(value: Expr) -> Expr:
    return negate(floor(negate(value)))


def floor_divide(value: Expr, divisor: Expr) -> Expr:
    if not divisor.is_Number or divisor == ZERO:
        return floor(divide(value, divisor))
    if value.is_Number:
        return number(float(value) // float(divisor))
    # Rounded away from zero, or else 49*(1/49) would fall short of one whole period.
    reciprocal = 1 / float(divisor)
    if math.isfinite(reciprocal) and Fraction(reciprocal) * Fraction(float(divisor)) < 1:
        reciprocal = math.nextafter(reciprocal, 2 * reciprocal)
    return floor(multiply(number(reciprocal), value))


def mod(value: Expr, divisor: Expr) -> Expr:
    """The remainder with the divisor's sign."""
    return subtract(value, multiply(divisor, floor_divide(value, divisor)))


def _phase(angle: Expr, share: Expr, called: str) -> Expr:
    """How much of its period a wave has run, from 0 to 1."""
    if share.is_Number and not 0 <= share <= 1:
        raise ExpressionError(f"the {called} must lie from 0 to 1, not {float(share):g}.")
    return mod(divide(angle, _TURN), ONE)


def square_wave(angle: Expr, duty: Expr = HALF) -> Expr:
    return where(subtract(duty, _phase(angle, duty, "duty")), ONE, MINUS_ONE)


def sawtooth(angle: Expr, width: Expr = ONE) -> Expr:
    phase = _phase(angle, width, "width")

    def rising() -> Expr:
        return subtract(divide(multiply(_TWO, phase), width), ONE)

    def falling() -> Expr:
        return divide(subtract(add(ONE, width), multiply(_TWO, phase)), subtract(ONE, width))

    if width in (ZERO, ONE):
        return rising() if width == ONE else falling()
    return where(subtract(width, phase), rising(), falling())


def interp(x: Expr, knots: Sequence[Expr | float], values: Sequence[Expr | float]) -> Expr:
    """The values may vary, as the corners of a profile that is searched for do."""
    if len(knots) != len(values) or not knots:
        raise ExpressionError(
            f"`interp` has {len(knots)} points and {len(values)} values. Give one for each."
        )
    if any(map(_varies, knots)):
        raise ExpressionError("the points of `interp` must be constants; only its values may vary.")
    points = tuple(map(float, knots))
    for before, after in pairwise(points):
        if not before < after:
            raise ExpressionError(
                f"the points of `interp` must rise, but {after:g} follows {before:g}. Sort them, "
                "and write a jump with `where`."
            )
    tables = {ONE: tuple(0.0 if _varies(value) else float(value) for value in values)}
    for varying in filter(_varies, values):
        tables[varying] = tuple(float(value == varying) for value in values)
    return add(*(multiply(by, tabulated(x, points, table)) for by, table in tables.items()))


def tabulated(x: Expr, knots: tuple[float, ...], values: tuple[float, ...]) -> Expr:
    if not all(map(math.isfinite, knots + values)):
        raise ExpressionError("`interp` takes only finite numbers. Leave the others out.")
    if len(set(values)) == 1:
        return number(values[0])
    return algebra.build(Interp, x, Definition(knots, values))


def _varies(value: Expr | float) -> bool:
    return isinstance(value, Expr) and not value.is_Number
