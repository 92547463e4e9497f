"""From SymPy to the expression graph."""

import math
from collections.abc import Mapping, Sequence
from collections.abc import Set as AbstractSet
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray
from scipy.special import ndtri

from qlmm_qiskit.arithmetic.fixed.function import BY_NAME
from qlmm_qiskit.arithmetic.fixed.mirrored import Mirrored
from qlmm_qiskit.expressions.fusing import fused
from qlmm_qiskit.expressions.graph import Graph
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.rewriting import Curve, arcsine, arctangent, interpolated, tape_of
from qlmm_qiskit.problem.elementary import ELEMENTARY, Elementary
from qlmm_qiskit.problem.grid import Parameter
from qlmm_qiskit.problem.language.algebra import negate, symbols_in
from qlmm_qiskit.problem.model import TIME, Where
from qlmm_qiskit.problem.tabulated import ARGUMENT, Interp, Patched
from qlmm_qiskit.tape import grid_pieces

FEW_VALUES = 64
"""Up to this count, a piece that depends on one parameter alone is looked up."""

_EXTREME = 1e30


class Givens(NamedTuple):
    """Symbols whose values all candidates share, with an entry for each use of a block."""

    entries: Mapping[sympy.Symbol, NDArray[np.float64]]
    origin: object = None


class Translator:
    """Translates expressions under one meaning of the states and of time.

    `indices` holds each parameter's position in its list.
    """

    def __init__(
        self,
        graph: Graph,
        indices: Mapping[Parameter, Linear],
        symbols: Mapping[sympy.Expr, Linear],
        givens: Givens,
    ) -> None:
        self._graph, self._indices, self._givens = graph, indices, givens
        self._parameters = {parameter.symbol: parameter for parameter in indices}
        self._states = symbols.keys() - {TIME}
        self._known: dict[sympy.Expr, Linear] = dict(symbols)

    def __call__(self, expression: sympy.Expr) -> Linear:
        if expression not in self._known:
            self._known[expression] = self._translate(expression)
        return self._known[expression]

    def _translate(self, expression: sympy.Expr) -> Linear:
        graph, symbols = self._graph, symbols_in(expression)
        if not symbols:
            return Linear({}, float(expression))
        factor, rest = _split(expression)
        if factor != 1:
            return self(rest) * float(factor)
        parameter = self._only_parameter(expression)
        if parameter and (loaded := self._load(expression, parameter)) is not None:
            return loaded

        if self._is_given(expression) and (expression.is_Symbol or not _is_affine(expression)):
            entries, origin = self._givens
            return graph.given(tape_of(expression, tuple(entries))(*entries.values())[0], origin)

        if self._fuses(symbols) and (whole := fused(graph, expression, self(*symbols))):
            return whole

        arguments = expression.args
        if expression.is_Add:
            return Linear.total(self(term) for term in self._grouped(sympy.Add, arguments))
        if expression.is_Mul or expression.is_Pow:
            return self._product(sympy.Mul.make_args(expression))
        if isinstance(expression, sympy.Abs):
            return graph.absolute(self(arguments[0]))
        if isinstance(expression, sympy.sign):
            above = graph.switch(self._sign_of(arguments[0]))
            opposite = self._tame(-arguments[0], negate(arguments[0]))
            return above - graph.switch(self._sign_of(opposite))
        if isinstance(expression, sympy.Max):
            return reduce(lambda a, b: a + graph.ramp(b - a), map(self, arguments))
        if isinstance(expression, sympy.Min):
            return reduce(lambda a, b: a - graph.ramp(a - b), map(self, arguments))
        if isinstance(expression, Where):
            return self._where(*arguments)
        if isinstance(expression, sympy.floor):
            shift = grid_pieces.clearance(arguments[0], parameter) if parameter else 0.0
            return graph.floor(
                self(arguments[0]) + (shift if shift and self._as_written() else 0.0)
            )
        if isinstance(expression, sympy.atan | sympy.atan2):
            y, x, *_ = *map(self, arguments), Linear({}, 1.0)
            return arctangent(graph, y, x)
        if isinstance(expression, sympy.asin | sympy.acos):
            angle = arcsine(graph, self(arguments[0]))
            return angle if isinstance(expression, sympy.asin) else angle * -1.0 + math.pi / 2
        if expression.func in ELEMENTARY:
            return self._elementary(ELEMENTARY[expression.func], self(arguments[0]))
        if isinstance(expression, Interp):
            return interpolated(graph, self(arguments[0]), expression.knots, expression.values)
        if isinstance(expression, Patched):
            return graph.function(Curve(expression.formula), self(arguments[0]))
        raise AssertionError(f"the model holds an operation with no circuit: {expression}")

    def _elementary(self, facts: Elementary, x: Linear) -> Linear:
        graph, flat = self._graph, facts.flat_beyond
        if facts.name in BY_NAME:
            return graph.function(facts.name, x)
        # Evenly spaced polynomials would be wasted where it is flat.
        low, high = graph.ranges.span(x) or (0.0, 0.0)
        x = graph.ramp(x + flat) - flat if low < -2 * flat else x
        x = graph.ramp(x * -1.0 + flat) * -1.0 + flat if high > 2 * flat else x
        return graph.function(Curve(facts.symbolic(ARGUMENT), facts.name), x)

    def _only_parameter(self, expression: sympy.Expr) -> Parameter | None:
        symbols = symbols_in(expression)
        return self._parameters.get(*symbols) if len(symbols) == 1 else None

    def _as_written(self) -> bool:
        """Asked only where it changes gates, so that other designs do not have to say it."""
        return self._graph.ranges.adopts("written_grid")

    def _sign_of(self, margin: sympy.Expr) -> Linear:
        """Positive just where the margin is. A parameter's index has no rounding to blur that."""
        parameter = self._only_parameter(margin)
        found = parameter and grid_pieces.edges(margin, parameter, _is_affine(margin))
        if not (parameter and found and self._as_written()):
            return self(margin)
        (holds, edges), index = found, self._indices[parameter]
        side = -1.0 if holds else 1.0
        if len(edges) == 1:
            return (index - (edges[0] - 0.5)) * side
        if parameter.listed is not None or parameter.count <= FEW_VALUES:
            crossed = np.searchsorted(edges, np.arange(parameter.count), "right")
            return self._graph.table(index, np.where(crossed % 2, side, -side))
        past = (self._graph.positive(index - (edge - 0.5), 0.25) for edge in edges)
        return (Linear.total(bit * (-1.0) ** n for n, bit in enumerate(past)) - 0.5) * side

    def _joined(self, operation: Any, *parts: sympy.Expr) -> sympy.Expr:
        return self._tame(*_both_forms(operation, *parts))

    def _tame(self, evaluated: sympy.Expr, plain: sympy.Expr) -> sympy.Expr:
        """SymPy's form, unless it has made a number such as the e^750 in exp(750 - r)."""
        is_wild = _extreme_numbers(evaluated) - _extreme_numbers(plain)
        return plain if is_wild and self._graph.ranges.adopts("whole_exponents") else evaluated

    def _fuses(self, symbols: AbstractSet[sympy.Symbol]) -> bool:
        """Whether a formula of these is one of a single state, which may become one function."""
        return self._graph.fuses and len(symbols) == 1 and symbols <= self._states

    def _is_given(self, expression: sympy.Expr) -> bool:
        return bool(symbols_in(expression)) and symbols_in(expression) <= {*self._givens.entries}

    def _load(self, expression: sympy.Expr, parameter: Parameter) -> Linear | None:
        """A piece in one parameter, by arithmetic on its index or by lookup; None if neither."""
        index, spaced = self._indices[parameter], parameter.listed is None
        by_arithmetic = parameter.scale == "linear" and _is_affine(expression)
        if not spaced or not (by_arithmetic or parameter.count > FEW_VALUES):
            rounded, written = grid_pieces.entries(expression, parameter)
            use_written = written is not rounded and self._as_written()
            return self._graph.table(index, written if use_written else rounded)
        if not expression.is_Symbol:
            return None
        if parameter.scale in ("normal", "lognormal"):
            score = self._graph.function(Mirrored(ndtri, parameter.count), index) * parameter.spread
            if parameter.scale == "normal":
                return score + parameter.centre
            return self._graph.function("exp", score) * math.exp(parameter.centre)
        if parameter.scale == "log":
            return self._graph.function("exp", index * parameter.spacing) * parameter.start
        return index * parameter.spacing + parameter.start

    def _grouped(self, operation: Any, parts: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        """The parts, with those of the same one symbol, or those given, joined into one."""
        groups: dict[object, list[sympy.Expr]] = {}
        for part in parts:
            symbols = symbols_in(part)
            alone = len(symbols) == 1 and symbols <= self._parameters.keys()
            alone |= operation is sympy.Mul and self._fuses(symbols)
            key = symbols if alone else Givens if self._is_given(part) else object()
            groups.setdefault(key, []).append(part)
        varying = [group for group in groups.values() if symbols_in(group[0])]
        # Joining everything would give back the expression that could not be loaded whole.
        return (
            [self._joined(operation, *group) for group in groups.values()]
            if len(varying) > 1
            else [*parts]
        )

    def _product(self, factors: Sequence[sympy.Expr]) -> Linear:
        """Steady factors multiply last, so that they are worked out once and can be gathered."""
        steady = [part for part in factors if symbols_in(part) <= self._parameters.keys()]
        varying = [part for part in factors if part not in steady]
        if steady and varying:
            return self._graph.multiply(
                self(self._joined(sympy.Mul, *steady)), self(self._joined(sympy.Mul, *varying))
            )
        above, below = Linear({}, 1.0), Linear({}, 1.0)
        for factor in self._grouped(sympy.Mul, factors):
            base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
            if exponent.is_number and exponent < 0 and self._by_products(float(exponent)):
                below = self._graph.multiply(below, self(self._joined(sympy.Pow, base, -exponent)))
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
        if value == 0.5 or not self._by_products(value):
            return graph.function(value, base if value == 0.5 or value < 0 else graph.ramp(base))
        half = value // 2 if value.is_integer() else 0.5
        return graph.multiply(
            *(self._power(base, sympy.Float(part)) for part in (half, value - half))
        )

    def _by_products(self, power: float) -> bool:
        """With a root if need be. The reciprocal of a root is better as one function."""
        return (power if self._graph.fuses and power < 0 else 2 * power).is_integer()

    def _where(self, margin: sympy.Expr, first: sympy.Expr, second: sympy.Expr) -> Linear:
        sign, then, otherwise = self._sign_of(margin), self(first), self(second)
        holds, fails = self._graph.switch(sign), self._graph.switch(sign * -1.0, strict=False)
        # Each branch is switched on its own, so the one that is off may hold anything.
        shared = then.constant if otherwise.terms else otherwise.constant
        shared = 0.0 if then.terms and otherwise.terms else shared
        multiply = self._graph.multiply
        return multiply(holds, then - shared) + multiply(fails, otherwise - shared) + shared


# SymPy is slow, and the optimiser translates the same expressions for hundreds of designs.
@lru_cache(maxsize=4096)
def _split(expression: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    return tuple(expression.as_independent(*symbols_in(expression), as_Add=False))


@lru_cache(maxsize=4096)
def _both_forms(operation: Any, *parts: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    return operation(*parts), operation(*parts, evaluate=False)


@lru_cache(maxsize=4096)
def _extreme_numbers(expression: sympy.Expr) -> frozenset[sympy.Expr]:
    if expression.is_Float and expression and not 1 / _EXTREME < abs(expression) < _EXTREME:
        return frozenset([abs(expression)])
    return frozenset().union(*map(_extreme_numbers, expression.args))


@lru_cache(maxsize=4096)
def _is_affine(expression: sympy.Expr) -> bool:
    if expression.is_Symbol or expression.is_number:
        return True
    varying = [part for part in expression.args if not part.is_number]
    linear = expression.is_Add or (expression.is_Mul and len(varying) == 1)
    return linear and all(map(_is_affine, varying))
