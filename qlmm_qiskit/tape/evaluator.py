"""Expressions compiled to arrays of integers, for `run_tape` to evaluate over many lanes."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import takewhile
from typing import Self

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from qlmm_qiskit.problem.model import TIME, Model
from qlmm_qiskit.tape.instructions import INTERP, PIECE, STOP, Floats, aligned_rows, run_tape
from qlmm_qiskit.tape.operations import STEADY, UNIFORM, VARYING, Lowering

_CALL_LANES = 2080


class Tape:
    """A program for `run_tape`: inputs in the first rows, results in the rows `outputs`.

    A run leaves the inputs as they were, and no output shares a row with an input.

    Two options serve a caller's inner loop. What depends only on `steady` inputs moves from `code`
    to `setup`, to be run when they change. `uniform` inputs are the same in every lane: they are
    read from lane 0, and what depends only on them is worked out once.

    A sum of `swept` inputs and numbers is zero where it would be in exact arithmetic.
    """

    def __init__(
        self,
        expressions: Iterable[sympy.Expr],
        inputs: Sequence[sympy.Symbol],
        *,
        steady: Collection[sympy.Symbol] = (),
        uniform: Collection[sympy.Symbol] = (),
        swept: Collection[sympy.Symbol] = (),
    ) -> None:
        kinds = dict.fromkeys(inputs, VARYING)
        kinds |= dict.fromkeys(steady, STEADY) | dict.fromkeys(uniform, UNIFORM)
        program = Lowering(kinds.values(), swept)
        symbols = {each: i for i, each in enumerate(kinds)}
        expressions = [sympy.sympify(each, strict=True) for each in expressions]
        self._assemble(program, program.values(expressions, symbols))

    @classmethod
    def of(cls, program: Lowering, values: Iterable[int]) -> Self:
        """The tape of a program that was put together by hand."""
        tape = cls.__new__(cls)
        tape._assemble(program, values)
        return tape

    def _assemble(self, program: Lowering, values: Iterable[int]) -> None:
        outputs, steady = [program.output(value) for value in values], STEADY in program.kinds
        early = {v for v in program.operations.values() if steady and program.kinds[v] <= STEADY}
        rows = _allocate(program, early, outputs)

        setup: list[list[int]] = []
        code: list[list[int]] = []
        for (operation, *operands), value in program.operations.items():
            sources = [rows.get(operand, operand) for operand in operands]
            sources += [0] * (3 - len(operands))
            line = [operation, rows[value], *sources, program.kinds[value] == UNIFORM]
            (setup if value in early else code).append(line)
        self.setup, self.code = _with_tables(setup, program), _with_tables(code, program)
        self.outputs = np.array([rows[value] for value in outputs], dtype=np.int64)
        self._inputs = program.inputs
        read = {row for line in setup + code for row in rows_read(line)}
        self._inputs_read = sorted(read.intersection(range(self._inputs)))
        self._initial = np.zeros(max(rows.values(), default=-1) + 1)
        for number, value in program.constants.items():
            self._initial[rows[value]] = number

    def registers(self, lanes: int) -> Floats:
        """Fresh registers with the constants loaded, shaped (register, lane)."""
        registers = aligned_rows(len(self._initial), lanes)
        registers[:] = self._initial[:, None]
        return registers

    def __call__(self, *arrays: ArrayLike) -> Floats:
        """The expressions' values, shaped (expression, *the inputs' broadcast shape)."""
        if len(arrays) != self._inputs:
            raise TypeError(f"the tape has {self._inputs} inputs, not {len(arrays)}")
        inputs = np.broadcast_arrays(*(np.asarray(array, dtype=float) for array in arrays))
        shape = inputs[0].shape if inputs else ()
        # Flattening an input that was broadcast copies it, so only those that are read are.
        flat = {row: inputs[row].reshape(-1) for row in self._inputs_read}
        values = np.empty((len(self.outputs), math.prod(shape)))
        registers = self.registers(min(values.shape[1], _CALL_LANES))
        for first in range(0, values.shape[1], _CALL_LANES):
            lanes = min(values.shape[1] - first, _CALL_LANES)
            for row, array in flat.items():
                registers[row, :lanes] = array[first : first + lanes]
            run_tape(self.setup, registers)
            run_tape(self.code, registers)
            values[:, first : first + lanes] = registers[self.outputs, :lanes]
        return values.reshape(len(self.outputs), *shape)


def rows_read(line: Sequence[int]) -> Iterable[int]:
    """By an instruction. A field that is not used as a row only adds one too many."""
    operation, _, a, b, c, _ = line
    return (a, *range(b, c + 1)) if operation == PIECE else (a, b, c)


def _with_tables(lines: list[list[int]], program: Lowering) -> NDArray[np.uint32]:
    """The instructions, with the tables that they read after them."""
    readers = [line for line in lines if line[0] == INTERP]
    tail = [np.array([[STOP, 0, 0, 0, 0, 0]], dtype=np.uint32)] if readers else []
    places: dict[int, list[int]] = {}
    for line in readers:
        if line[3] not in places:
            knots, values = program.tables[line[3]].content
            places[line[3]] = [len(lines) + sum(map(len, tail)), len(knots)]
            tail.append(np.column_stack([np.zeros(len(knots)), knots, values]).view(np.uint32))
        line[3:5] = places[line[3]]
    return np.concatenate([np.array(lines, dtype=np.uint32).reshape(-1, 6), *tail])


def _allocate(program: Lowering, early: set[int], outputs: list[int]) -> dict[int, int]:
    """A row for each value. Rows are used again, so that a block stays in the cache."""
    inputs = range(program.inputs)
    lasting = dict.fromkeys([*inputs, *program.constants.values(), *sorted(early), *outputs])
    rows = {value: row for row, value in enumerate(lasting)}
    last_use = {a: value for (_, *operands), value in program.operations.items() for a in operands}
    free: list[int] = []
    used = len(rows)
    for (_, *operands), value in program.operations.items():
        if value not in rows:
            rows[value] = free.pop() if free else used
            used = max(used, rows[value] + 1)
        # Freed only now: a loop whose target is also its operand would not be vectorised.
        spent = {a for a in operands if a in rows and a not in lasting and last_use[a] == value}
        free += [rows[a] for a in sorted(spent)]
    return rows


def instructions(tape: Tape) -> Iterator[tuple[int, int, int, int, int, Floats | None]]:
    """Each (operation, target, a, b, c, table) in order. A table is shaped (knot or value, row)."""
    for code in (tape.setup, tape.code):
        for operation, target, a, b, c, _ in takewhile(lambda line: line[0] != STOP, code):
            if operation == INTERP:
                yield operation, target, a, a, a, code.view(np.float64)[b : b + c, 1:].T
            else:
                yield operation, target, a, b, c, None


def model_inputs(model: Model) -> list[sympy.Symbol]:
    parameters = (parameter.symbol for parameter in model.grid.parameters)
    return [TIME, *(state.symbol for state in model.states), *parameters]


@lru_cache(maxsize=64)
def model_tape(
    model: Model,
    expressions: tuple[sympy.Expr, ...],
    *,
    stepping: bool = False,
    others: tuple[sympy.Symbol, ...] = (),
) -> Tape:
    """A tape of (TIME, *states, *parameters, *others). With `stepping`, lanes share one time."""
    inputs = [*model_inputs(model), *others]
    swept = [parameter.symbol for parameter in model.grid.parameters]
    if stepping:
        return Tape(expressions, inputs, steady=swept, uniform=[TIME], swept=swept)
    return Tape(expressions, inputs, swept=swept)


def derivative_tape(model: Model, *, stepping: bool = False) -> Tape:
    """f(t, y), with the inputs (TIME, *states, *parameters)."""
    return model_tape(model, tuple(state.derivative for state in model.states), stepping=stepping)


def initial_values(model: Model, parameters: Floats) -> Floats:
    """The states at the start, shaped (state, lane)."""
    tape = model_tape(model, tuple(state.initial for state in model.states))
    return tape(model.start, *np.zeros((len(model.states), parameters.shape[1])), *parameters)
