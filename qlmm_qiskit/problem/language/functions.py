"""The functions that an expression may call, each written in the model's few."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import sympy
from sympy import Expr

from qlmm_qiskit.problem.elementary import ELEMENTARY
from qlmm_qiskit.problem.language import waveforms
from qlmm_qiskit.problem.language.algebra import (
    HALF,
    ONE,
    ZERO,
    add,
    apply,
    atan2,
    divide,
    extreme,
    multiply,
    negate,
    number,
    power,
    subtract,
    where,
)
from qlmm_qiskit.problem.language.algebra.folding import folded
from qlmm_qiskit.problem.language.imaginary import Conjugate, ImaginaryPart, RealPart
from qlmm_qiskit.problem.language.messages import ExpressionError


class Function(NamedTuple):
    build: Callable[..., Expr]
    fewest: int = 1
    most: int = 1


_sin, _cos, _tan, _exp, _abs, _sign = (
    partial(apply, function)
    for function in (sympy.sin, sympy.cos, sympy.tan, sympy.exp, sympy.Abs, sympy.sign)
)
_real, _imag = partial(apply, RealPart), partial(apply, ImaginaryPart)
_min, _max = partial(extreme, sympy.Min), partial(extreme, sympy.Max)


def _log(value: Expr, base: Expr | None = None) -> Expr:
    natural = apply(sympy.log, value)
    return natural if base is None else divide(natural, apply(sympy.log, base))


def _square(value: Expr) -> Expr:
    return power(value, number(2))


def _sqrt(value: Expr) -> Expr:
    return power(value, HALF)


def _cosh(value: Expr) -> Expr:
    return multiply(HALF, add(_exp(value), _exp(negate(value))))


def _heaviside(value: Expr, at_zero: Expr | None = None) -> Expr:
    if at_zero == ONE:
        return where(negate(value), ZERO, ONE)
    return where(
        value, ONE, where(negate(value), ZERO, number(0.5) if at_zero is None else at_zero)
    )


def _of_a_constant(name: str, function: Callable[[float], float]) -> Function:
    def build(value: Expr) -> Expr:
        if not value.is_Number:
            raise ExpressionError(
                f"`{name}` takes only a constant. For a value that varies, give a table of it, as "
                "in `interp(x, [1, 2, 3], [1, 1, 2])`."
            )
        return folded(f"{name}({float(value):g})", function, float(value))

    return Function(build)


FUNCTIONS = {
    "sin": Function(_sin),
    "cos": Function(_cos),
    "tan": Function(_tan),
    "exp": Function(_exp),
    "log": Function(_log, 1, 2),
    "sqrt": Function(_sqrt),
    "tanh": Function(partial(apply, sympy.tanh)),
    "abs": Function(_abs),
    "sign": Function(_sign),
    "min": Function(_min, 2, 64),
    "max": Function(_max, 2, 64),
    "radians": Function(lambda x: multiply(number(math.pi / 180), x)),
    "degrees": Function(lambda x: multiply(number(180 / math.pi), x)),
    "sec": Function(lambda x: divide(ONE, _cos(x))),
    "csc": Function(lambda x: divide(ONE, _sin(x))),
    "cot": Function(lambda x: divide(_cos(x), _sin(x))),
    "sinh": Function(lambda x: multiply(HALF, subtract(_exp(x), _exp(negate(x))))),
    "cosh": Function(_cosh),
    "sech": Function(lambda x: divide(ONE, _cosh(x))),
    "log10": Function(lambda x: _log(x, number(10))),
    "log2": Function(lambda x: _log(x, number(2))),
    "log1p": Function(lambda x: _log(add(ONE, x))),
    "expm1": Function(lambda x: subtract(_exp(x), ONE)),
    "square": Function(_square),
    "cbrt": Function(lambda x: multiply(_sign(x), power(_abs(x), number(1 / 3)))),
    "pow": Function(power, 2, 2),
    "hypot": Function(lambda *sides: _sqrt(add(*map(_square, sides))), 2, 3),
    "clip": Function(lambda x, low, high: _min(_max(x, low), high), 3, 3),
    "heaviside": Function(_heaviside, 1, 2),
}

# The same functions as NumPy, SymPy and textbooks spell them.
ALIASES = {
    "ln": "log",
    "Abs": "abs",
    "fabs": "abs",
    "absolute": "abs",
    "sgn": "sign",
    "Min": "min",
    "minimum": "min",
    "fmin": "min",
    "Max": "max",
    "maximum": "max",
    "fmax": "max",
    "deg2rad": "radians",
    "rad2deg": "degrees",
    "power": "pow",
    "float_power": "pow",
    "Heaviside": "heaviside",
}

# Before a bracket these are always functions. Those below yield to a name of the user's, so that
# a new function never changes what a problem means.
RESERVED = frozenset({*FUNCTIONS, *ALIASES, "where", "peak"})

FUNCTIONS |= {
    **{
        each.name: Function(partial(apply, each.symbolic))
        for each in ELEMENTARY.values()
        if each.name not in RESERVED
    },
    "atan2": Function(atan2, 2, 2),
    "floor": Function(waveforms.floor),
    "ceil": Function(waveforms.ceil),
    "mod": Function(waveforms.mod, 2, 2),
    "floor_divide": Function(waveforms.floor_divide, 2, 2),
    "signal.square": Function(waveforms.square_wave, 1, 2),
    "signal.sawtooth": Function(waveforms.sawtooth, 1, 2),
    "real": Function(_real),
    "imag": Function(_imag),
    "conj": Function(partial(apply, Conjugate)),
    "angle": Function(lambda z: atan2(_imag(z), _real(z))),
    "expit": Function(lambda x: divide(ONE, add(ONE, _exp(negate(x))))),
    "copysign": Function(lambda x, y: where(negate(y), negate(_abs(x)), _abs(x)), 2, 2),
    "gamma": _of_a_constant("gamma", math.gamma),
    "lgamma": _of_a_constant("lgamma", math.lgamma),
    "factorial": _of_a_constant("factorial", lambda n: math.gamma(n + 1)),
    "exprel": Function(lambda x: ONE if x == ZERO else divide(subtract(_exp(x), ONE), x)),
}
ALIASES |= {
    **{f"arc{name}": f"a{name}" for name in ("tan", "sin", "cos", "tan2")},
    **dict.fromkeys(("remainder", "Mod"), "mod"),
    **dict.fromkeys(("re", "Re"), "real"),
    **dict.fromkeys(("im", "Im"), "imag"),
    **dict.fromkeys(("gammaln", "loggamma"), "lgamma"),
    "ceiling": "ceil",
    "conjugate": "conj",
    "arg": "angle",
    "sawtooth": "signal.sawtooth",
}

NAMES = (*FUNCTIONS, *ALIASES, "where", "interp", "integral", "peak", "sum")
MAIN_FUNCTIONS = (
    "sin, cos, tan, atan, exp, log, sqrt, tanh, abs, sign, min, max, floor, interp and where"
)


def find(name: str) -> Function | None:
    return FUNCTIONS.get(ALIASES.get(name, name))
