"""From SymPy to the expression graph."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.expressions.graph import Graph
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.problem.grid import Parameter
from qlmm_qiskit.problem.model import Where
from qlmm_qiskit.tape.evaluator import Tape

FEW_VALUES = 64
"""Up to this count, a piece that depends on one evenly spaced parameter alone is looked up."""

_NAMED = (sympy.sin, sympy.cos, sympy.tan, sympy.exp, sympy.log, sympy.tanh)


class Translator:
    """Translates expressions under one meaning of the states and of time.

    `indices` holds each parameter's position in its list. A `where` is decided to within
    `sharpness` of its margin's range.
    """

    def __init__(
        self,
        graph: Graph,
        indices: Mapping[Parameter, Linear],
        symbols: Mapping[sympy.Symbol, Linear],
        sharpness: float,
    ) -> None:
        self._graph, self._indices, self._sharpness = graph, indices, sharpness
        self._parameters = {parameter.symbol: parameter for parameter in indices}
        self._known: dict[sympy.Expr, Linear] = dict(symbols)

    def __call__(self, expression: sympy.Expr) -> Linear:
        if expression not in self._known:
            self._known[expression] = self._translate(expression)
        return self._known[expression]

    def _translate(self, expression: sympy.Expr) -> Linear:
        graph, symbols = self._graph, expression.free_symbols
        if not symbols:
            return Linear({}, float(expression))
        factor, rest = expression.as_independent(*symbols, as_Add=False)
        if factor != 1:
            return self(rest) * float(factor)
        parameter = self._parameters.get(*symbols) if len(symbols) == 1 else None
        if parameter and (loaded := self._load(expression, parameter)) is not None:
            return loaded

        arguments = expression.args
        if expression.is_Add:
            return Linear.total(self(term) for term in self._grouped(sympy.Add, arguments))
        if expression.is_Mul or expression.is_Pow:
            return self._product(sympy.Mul.make_args(expression))
        if isinstance(expression, _NAMED):
            return graph.function(type(expression).__name__, self(arguments[0]))
        if isinstance(expression, sympy.Abs):
            return graph.absolute(self(arguments[0]))
        if isinstance(expression, sympy.sign):
            return self._positive(self(arguments[0])) - self._positive(self(-arguments[0]))
        if isinstance(expression, sympy.Max):
            return reduce(lambda a, b: a + graph.ramp(b - a), map(self, arguments))
        if isinstance(expression, sympy.Min):
            return reduce(lambda a, b: a - graph.ramp(a - b), map(self, arguments))
        if isinstance(expression, Where):
            return self._where(*map(self, arguments))
        raise AssertionError(f"the model holds an operation with no circuit: {expression}")

    def _load(self, expression: sympy.Expr, parameter: Parameter) -> Linear | None:
        """A piece in one parameter, by arithmetic on its index or by lookup; None if neither."""
        index = self._indices[parameter]
        evenly_spaced = parameter.listed is None
        if evenly_spaced and expression.is_Symbol:
            return index * parameter.spacing + parameter.start
        if evenly_spaced and (parameter.count > FEW_VALUES or _is_affine(expression)):
            return None
        return self._graph.table(index, _entries(expression, parameter))

    def _grouped(
        self, operation: type[sympy.Expr], parts: Sequence[sympy.Expr]
    ) -> list[sympy.Expr]:
        """The parts, with those that depend on the same one parameter joined into one."""
        groups: dict[object, list[sympy.Expr]] = {}
        for part in parts:
            symbols = frozenset(part.free_symbols)
            alone = len(symbols) == 1 and symbols <= self._parameters.keys()
            groups.setdefault(symbols if alone else object(), []).append(part)
        varying = [group for group in groups.values() if group[0].free_symbols]
        # Joining everything would give back the expression that could not be loaded whole.
        return [operation(*group) for group in groups.values()] if len(varying) > 1 else [*parts]

    def _product(self, factors: Sequence[sympy.Expr]) -> Linear:
        """Steady factors multiply last, so that they are worked out once and can be gathered."""
        steady = [part for part in factors if part.free_symbols <= self._parameters.keys()]
        varying = [part for part in factors if part not in steady]
        if steady and varying:
            return self._graph.multiply(self(sympy.Mul(*steady)), self(sympy.Mul(*varying)))
        above, below = Linear({}, 1.0), Linear({}, 1.0)
        for factor in self._grouped(sympy.Mul, factors):
            base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
            if exponent.is_number and exponent < 0 and float(2 * exponent).is_integer():
                below = self._graph.multiply(below, self(base**-exponent))
            elif len(factors) > 1:
                above = self._graph.multiply(above, self(factor))
            else:
                above = self._power(self(base), exponent)
        return self._graph.divide(above, below)

    def _power(self, base: Linear, exponent: sympy.Expr) -> Linear:
        graph = self._graph
        if not exponent.is_number:
            if not base.terms:
                return graph.function("exp", self(exponent) * float(np.log(base.constant)))
            power = graph.function(
                "exp", graph.multiply(self(exponent), graph.function("log", base))
            )
            # The logarithm fails at zero, where the power is zero.
            low, high = graph.ranges.span(base) or (np.inf, 0.0)
            floor = max(high, 0) * 2.0**-20
            if low > 2**10 * floor:
                return power
            return graph.multiply(graph.positive(base - floor, floor / 4), power)
        value = float(exponent)
        if value == 1:
            return base
        if value == 0.5 or not (2 * value).is_integer():
            return graph.function(value, base if value == 0.5 or value < 0 else graph.ramp(base))
        half = value // 2 if value.is_integer() else 0.5
        return graph.multiply(
            *(self._power(base, sympy.Float(part)) for part in (half, value - half))
        )

    def _positive(self, margin: Linear, *, strict: bool = True) -> Linear:
        low, high = self._graph.ranges.span(margin) or (0.0, 0.0)
        span = high - low or abs(high)
        return self._graph.positive(margin, span * self._sharpness, strict=strict)

    def _where(self, margin: Linear, then: Linear, otherwise: Linear) -> Linear:
        # Each branch is switched on its own, so the one that is off may hold anything.
        shared = then.constant if otherwise.terms else otherwise.constant
        shared = 0.0 if then.terms and otherwise.terms else shared
        holds, fails = self._positive(margin), self._positive(margin * -1.0, strict=False)
        multiply = self._graph.multiply
        return multiply(holds, then - shared) + multiply(fails, otherwise - shared) + shared


def _is_affine(expression: sympy.Expr) -> bool:
    if expression.is_Symbol or expression.is_number:
        return True
    varying = [part for part in expression.args if not part.is_number]
    linear = expression.is_Add or (expression.is_Mul and len(varying) == 1)
    return linear and all(map(_is_affine, varying))


@lru_cache(maxsize=256)
def _entries(expression: sympy.Expr, parameter: Parameter) -> NDArray[np.float64]:
    return Tape([expression], [parameter.symbol])(parameter.values(np.arange(parameter.count)))[0]
