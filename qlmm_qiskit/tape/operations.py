"""SymPy expressions as a list of operations, each distinct one appearing once."""

import math
from collections.abc import Mapping
from functools import reduce

import sympy

from qlmm_qiskit.problem.model import Where
from qlmm_qiskit.tape import instructions as op

# What a value depends on, as bits: only the lane, only the moment, or both.
CONSTANT, STEADY, UNIFORM, VARYING = range(4)

_FUNCTIONS = {
    sympy.sin: op.SIN,
    sympy.cos: op.COS,
    sympy.tan: op.TAN,
    sympy.exp: op.EXP,
    sympy.log: op.LOG,
    sympy.tanh: op.TANH,
    sympy.Abs: op.ABS,
    sympy.sign: op.SIGN,
    Where: op.WHERE,
}


class Lowering:
    """Values are numbered in order of creation, the inputs first."""

    def __init__(self, inputs: Mapping[sympy.Symbol, int]) -> None:
        self.kinds = list(inputs.values())
        self.constants: dict[float, int] = {}
        self.operations: dict[tuple[int, ...], int] = {}
        self._inputs = len(inputs)
        self._values: dict[sympy.Expr, int] = {symbol: i for i, symbol in enumerate(inputs)}

    def output(self, expression: sympy.Expr) -> int:
        """A value that fills every lane and is no input, so that inputs may be overwritten."""
        value = self._spread(self._value(expression))
        return self._record((op.COPY, value), VARYING) if value < self._inputs else value

    def _value(self, expression: sympy.Expr) -> int:
        if expression not in self._values:
            self._values[expression] = self._lower(expression)
        return self._values[expression]

    def _lower(self, expression: sympy.Expr) -> int:
        if expression.is_Symbol:
            raise ValueError(f"{expression} is not among the tape's inputs")
        if expression.is_Atom:
            return self._constant(float(expression) if expression.is_extended_real else math.nan)
        if expression.is_Add:
            terms = [_without_minus(term) for term in expression.args]
            return self._chain(terms, op.ADD, op.SUBTRACT, 0.0)
        if expression.is_Mul or _without_reciprocal(expression)[1]:
            factors = [_without_reciprocal(factor) for factor in sympy.Mul.make_args(expression)]
            return self._chain(factors, op.MULTIPLY, op.DIVIDE, 1.0)
        if expression.is_Pow:
            return self._power(self._value(expression.base), expression.exp)
        operands = [self._value(argument) for argument in expression.args]
        if expression.func in (sympy.Min, sympy.Max):
            choice = op.MIN if expression.func is sympy.Min else op.MAX
            return reduce(lambda a, b: self._emit(choice, a, b), operands)
        if expression.func not in _FUNCTIONS:
            raise ValueError(f"a tape cannot evaluate {expression.func}")
        return self._emit(_FUNCTIONS[expression.func], *operands)

    def _chain(
        self, parts: list[tuple[sympy.Expr, bool]], join: int, inverse: int, neutral: float
    ) -> int:
        """A sum or a product, with the parts that change least combined first."""
        values = [(self._value(part), inverted) for part, inverted in parts]
        values.sort(key=lambda pair: (self.kinds[pair[0]], pair[1]))
        total = self._constant(neutral) if values[0][1] else values.pop(0)[0]
        for value, inverted in values:
            total = self._emit(inverse if inverted else join, total, value)
        return total

    def _power(self, base: int, exponent: sympy.Expr) -> int:
        halves = 2 * float(exponent) if exponent.is_Number else math.nan
        if not (0 < halves <= 128 and halves.is_integer()):
            return self._emit(op.POWER, base, self._value(exponent))
        whole, half = divmod(int(halves), 2)
        factors = [self._emit(op.SQRT, base)] if half else []
        for bit in range(whole.bit_length()):
            base = self._emit(op.MULTIPLY, base, base) if bit else base
            if whole >> bit & 1:
                factors.append(base)
        return reduce(lambda a, b: self._emit(op.MULTIPLY, a, b), factors)

    def _emit(self, operation: int, *operands: int) -> int:
        kind = reduce(int.__or__, (self.kinds[value] for value in operands))
        if kind == VARYING:
            operands = tuple(map(self._spread, operands))
        return self._record((operation, *operands), kind)

    def _spread(self, value: int) -> int:
        return self._record((op.SPREAD, value), VARYING) if self.kinds[value] == UNIFORM else value

    def _record(self, operation: tuple[int, ...], kind: int) -> int:
        if operation not in self.operations:
            self.operations[operation] = len(self.kinds)
            self.kinds.append(kind)
        return self.operations[operation]

    def _constant(self, number: float) -> int:
        if number not in self.constants:
            self.constants[number] = len(self.kinds)
            self.kinds.append(CONSTANT)
        return self.constants[number]


def _without_minus(term: sympy.Expr) -> tuple[sympy.Expr, bool]:
    coefficient, rest = term.as_coeff_Mul()
    return (rest, True) if coefficient == -1 else (term, False)


def _without_reciprocal(factor: sympy.Expr) -> tuple[sympy.Expr, bool]:
    if factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
        if factor.exp == -1:
            return factor.base, True
        return sympy.Pow(factor.base, -factor.exp, evaluate=False), True
    return factor, False
