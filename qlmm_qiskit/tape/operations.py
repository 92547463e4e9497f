"""SymPy expressions as a list of operations, each distinct one appearing once."""

import math
from collections.abc import Collection, Iterable, Mapping
from functools import cache, partial, reduce

import sympy

from qlmm_qiskit.problem.language.algebra import symbols_in
from qlmm_qiskit.problem.model import Where
from qlmm_qiskit.problem.tabulated import ARGUMENT, Definition, Interp, Patched, Stepwise
from qlmm_qiskit.tape import instructions as op

# What a value depends on, as bits: only the lane, only the moment, or both.
CONSTANT, STEADY, UNIFORM, VARYING = range(4)

_ROUNDING = 2.0**-51

_FUNCTIONS = {
    **{each.symbolic: operation for operation, each in op.TABLED.items()},
    sympy.Abs: op.ABS,
    sympy.sign: op.SIGN,
    Where: op.WHERE,
    sympy.atan2: op.ATAN2,
    sympy.floor: op.FLOOR,
    Interp: op.INTERP,
}


class Lowering:
    """Values are numbered in order of creation, the inputs first."""

    def __init__(self, inputs: Iterable[int], swept: Collection[sympy.Symbol] = ()) -> None:
        """`inputs` gives the kind of each. `swept` symbols hold numbers that the user wrote."""
        self._swept = frozenset(swept)
        self.kinds = list(inputs)
        self.inputs = len(self.kinds)
        self.tables: dict[int, Definition] = {}
        self.constants: dict[float, int] = {}
        self.operations: dict[tuple[int, ...], int] = {}
        self._values: dict[sympy.Expr, int] = {}

    def values(
        self, expressions: Iterable[sympy.Expr], symbols: Mapping[sympy.Symbol, int]
    ) -> list[int]:
        """The expressions' values where the symbols have these."""
        outer, self._values = self._values, dict(symbols)
        found = [self._value(expression) for expression in expressions]
        self._values = outer
        return found

    def output(self, value: int) -> int:
        """A value that fills every lane and is no input, so that inputs may be overwritten."""
        value = self._spread(value)
        return self._record((op.COPY, value), VARYING) if value < self.inputs else value

    def _value(self, expression: sympy.Expr) -> int:
        if expression not in self._values:
            self._values[expression] = self._lower(expression)
        return self._values[expression]

    def _lower(self, expression: sympy.Expr) -> int:
        if expression.is_Symbol:
            raise ValueError(f"{expression} is not among the tape's inputs")
        if isinstance(expression, Patched):
            return self.values([expression.formula], {ARGUMENT: self._value(expression.args[0])})[0]
        if isinstance(expression, Stepwise):
            return self._piece(expression)
        if isinstance(expression, Definition):
            return self._table(expression)
        if expression.is_Atom:
            return self.constant(float(expression) if expression.is_extended_real else math.nan)
        if expression.is_Add:
            terms = [_without_minus(term) for term in expression.args]
            total = self._chain(terms, op.ADD, op.SUBTRACT, 0.0)
            is_written = self._swept and symbols_in(expression) <= self._swept
            return self._cancelled(total, [term for term, _ in terms]) if is_written else total
        if expression.is_Mul or _without_reciprocal(expression)[1]:
            factors = [_without_reciprocal(factor) for factor in sympy.Mul.make_args(expression)]
            return self._chain(factors, op.MULTIPLY, op.DIVIDE, 1.0)
        if expression.is_Pow:
            return self._power(self._value(expression.base), expression.exp)
        operands = [self._value(argument) for argument in expression.args]
        if expression.func in (sympy.Min, sympy.Max):
            choice = op.MIN if expression.func is sympy.Min else op.MAX
            return reduce(lambda a, b: self.emit(choice, a, b), operands)
        if expression.func not in _FUNCTIONS:
            raise ValueError(f"a tape cannot evaluate {expression.func}")
        return self.emit(_FUNCTIONS[expression.func], *operands)

    def _chain(
        self, parts: list[tuple[sympy.Expr, bool]], join: int, inverse: int, neutral: float
    ) -> int:
        """A sum or a product, with the parts that change least combined first."""
        values = [(self._value(part), inverted) for part, inverted in parts]
        values.sort(key=lambda pair: (self.kinds[pair[0]], pair[1]))
        total = self.constant(neutral) if values[0][1] else values.pop(0)[0]
        for value, inverted in values:
            total = self.emit(inverse if inverted else join, total, value)
        return total

    def _cancelled(self, total: int, terms: list[sympy.Expr]) -> int:
        """Zero where only rounding is left, so that a + b <= 0.3 holds for 0.1 and 0.2."""
        sizes = (self.emit(op.ABS, self._value(term)) for term in terms)
        size = self.emit(op.MIN, reduce(partial(self.emit, op.ADD), sizes), self.constant(1e300))
        noise = self.emit(op.MULTIPLY, size, self.constant(_ROUNDING))
        excess = self.emit(op.SUBTRACT, self.emit(op.ABS, total), noise)
        return self.emit(op.WHERE, excess, total, self.constant(0.0))

    def _power(self, base: int, exponent: sympy.Expr) -> int:
        halves = 2 * float(exponent) if exponent.is_Number else math.nan
        if not (0 < halves <= 128 and halves.is_integer()):
            return self.emit(op.POWER, base, self._value(exponent))
        whole, half = divmod(int(halves), 2)
        factors = [self.emit(op.SQRT, base)] if half else []
        for bit in range(whole.bit_length()):
            base = self.emit(op.MULTIPLY, base, base) if bit else base
            if whole >> bit & 1:
                factors.append(base)
        return reduce(lambda a, b: self.emit(op.MULTIPLY, a, b), factors)

    def emit(self, operation: int, *operands: int) -> int:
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

    def _piece(self, expression: Stepwise) -> int:
        place = self._value(piece_number(expression))
        first, *rest = values = [self._value(each) for each in expression.pieces]
        if values == list(range(first, first + len(values))) and values[-1] < self.inputs:
            return self.emit(op.PIECE, place, first, values[-1])
        for number, value in enumerate(rest, 1):
            first = self.emit(
                op.WHERE, self.emit(op.SUBTRACT, self.constant(float(number)), place), first, value
            )
        return first

    def _table(self, table: Definition) -> int:
        for value, known in self.tables.items():
            if known == table:
                return value
        self.tables[len(self.kinds)] = table
        self.kinds.append(CONSTANT)
        return len(self.kinds) - 1

    def constant(self, number: float) -> int:
        if number not in self.constants:
            self.constants[number] = len(self.kinds)
            self.kinds.append(CONSTANT)
        return self.constants[number]


@cache
def derivative_of(operation: int, order: int) -> sympy.Expr:
    """That of a function of the table, as a formula of `ARGUMENT`."""
    if not order:
        return op.TABLED[operation].symbolic(ARGUMENT)
    return derivative_of(operation, order - 1).diff(ARGUMENT)


def piece_number(expression: Stepwise) -> sympy.Expr:
    """Its floor counts the piece. A time that only rounding puts before a piece belongs to it."""
    start, end = expression.args[1].content
    early = start - 4 * math.ulp(max(abs(start), abs(end)))
    elapsed = sympy.Add(expression.args[0], -early, evaluate=False)
    return sympy.Mul(len(expression.pieces) / (end - start), elapsed, evaluate=False)


def _without_minus(term: sympy.Expr) -> tuple[sympy.Expr, bool]:
    coefficient, rest = term.as_coeff_Mul()
    return (rest, True) if coefficient == -1 else (term, False)


def _without_reciprocal(factor: sympy.Expr) -> tuple[sympy.Expr, bool]:
    if factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
        if factor.exp == -1:
            return factor.base, True
        return sympy.Pow(factor.base, -factor.exp, evaluate=False), True
    return factor, False
