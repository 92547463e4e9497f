"""Read a recurrence in double precision, which shows a method's own error without rounding."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit import jit
from qlmm_qiskit.recurrence.formulas import (
    Clock,
    Jumped,
    Read,
    Role,
    Slopes,
    Solve,
    Stage,
    Sum,
    flattened,
    rule_for,
)
from qlmm_qiskit.recurrence.linear_terms import split_linear
from qlmm_qiskit.recurrence.partial_sums import allows_partial_sums, with_partial_sums
from qlmm_qiskit.recurrence.updates import Recurrence, Update
from qlmm_qiskit.tape.evaluator import Tape, initial_values, model_tape
from qlmm_qiskit.tape.instructions import Floats, run_tape

_SCALE, _ADD, _LOAD, _EVALUATE, _EVALUATE_INSIDE, _SOLVE = range(6)


def run_in_doubles(recurrence: Recurrence, parameters: Floats, added: Floats) -> Floats:
    """The states, shaped (step, state, candidate), with `added` put into each as it is made."""
    if allows_partial_sums(recurrence.scheme):
        recurrence = with_partial_sums(recurrence)
    model, (_, count, lanes) = recurrence.model, added.shape
    depth, states = max(recurrence.scheme.k, 2), added.copy()
    states[0] += initial_values(model, parameters)
    programs = _programs(recurrence)
    rows = np.zeros((max(each.rows for each in programs), lanes))
    ring = np.arange(count * depth).reshape(count, depth)
    rows[ring[:, -1]] = states[0]

    registers: dict[Tape, Floats] = {}
    inverses: dict[float, Floats] = {0.0: np.zeros((0, 0, lanes))}
    for update, program in zip(recurrence.updates, programs, strict=True):
        tape, scale = program.tape, program.solves * recurrence.scheme.implicit
        if tape not in registers:
            registers[tape] = tape.registers(lanes)
            registers[tape][1 + count : 1 + count + len(parameters)] = parameters
        if scale not in inverses:
            inverses[scale] = _inverse(recurrence, scale, states[0], parameters)
        _run(
            (program.code, program.weights, program.depths, inverses[scale]),
            (tape.code, tape.outputs, registers[tape]),
            (update.first, update.numbers.stop, update.completes, update.advances),
            (recurrence.times, recurrence.insides),
            ring,
            rows,
            states,
        )
    return states


def _inverse(recurrence: Recurrence, scale: float, start: Floats, parameters: Floats) -> Floats:
    entries = tuple(entry for row in split_linear(recurrence.model).matrix for entry in row)
    matrices = model_tape(recurrence.model, entries)(0, *start, *parameters).T
    count = len(start)
    inverse = np.linalg.inv(np.eye(count) - scale * matrices.reshape(-1, count, count))
    return np.ascontiguousarray(inverse.transpose(1, 2, 0))


@lru_cache(maxsize=16)
def _programs(recurrence: Recurrence) -> list["_Program"]:
    alike = {(each.formula, each.turn, each.reach): each for each in recurrence.updates}
    made = {key: _Program(recurrence, update) for key, update in alike.items()}
    return [made[each.formula, each.turn, each.reach] for each in recurrence.updates]


class _Program:
    """An update as instructions on rows of lanes. A negative row names an entry of the ring."""

    def __init__(self, recurrence: Recurrence, update: Update) -> None:
        scheme, self._model, self._update = recurrence.scheme, recurrence.model, update
        self._count, self._depth = len(self._model.states), max(scheme.k, 2)
        own = update.role is Role.STEP and scheme.methods
        depths = [scheme.depth(d) if own else self._depth for d in range(self._count)]
        self.depths, self.rows = np.array(depths), self._count * self._depth
        self.tape, self.solves = model_tape(self._model, ()), 0.0
        self._lines: list[tuple[int, int, int, float]] = []
        self._vectors: dict[str, list[int]] = {}
        for name, vector in update.formula.vectors.items():
            self._vectors[name] = rule_for(_RULES, vector)(self, vector)
        for each in update.assignments:
            self._assign(self._in_ring(each.place.lag, each.state), each.keep, each.value)
        table = np.array(self._lines).reshape(-1, 4)
        self.code, self.weights = table[:, :3].astype(np.int64), table[:, 3].copy()

    def _in_ring(self, lag: int, state: int) -> int:
        depth = int(self.depths[state])
        return ~((state + 1) * self._depth - depth + self._update.position(lag, depth))

    def _assign(self, row: int, keep: float, terms: Sum) -> None:
        self._lines += [(_SCALE, row, row, keep)] * (keep != 1)
        for weight, (name, state), _ in flattened(terms):
            self._lines.append((_ADD, row, self._vectors[name][state], weight))

    def _new(self, sums: Iterable[Sum] = ()) -> list[int]:
        self.rows += self._count
        rows = list(range(self.rows - self._count, self.rows))
        for row, terms in zip(rows, sums, strict=False):
            self._assign(row, 0.0, terms)
        return rows

    def _read(self, vector: Read) -> list[int]:
        return [self._in_ring(vector.place.lag, state) for state in range(self._count)]

    def _evaluate(self, vector: Slopes | Jumped) -> list[int]:
        self.tape = model_tape(self._model, _with_roots_clamped(vector.expressions))
        operands, inside = self._vectors[vector.of], isinstance(vector, Slopes)
        shift = vector.at * self._update.formula.step if isinstance(vector, Slopes) else 0.0
        results = self._new()
        self._lines += [(_LOAD, 1 + state, row, 0.0) for state, row in enumerate(operands)]
        self._lines.append((_EVALUATE_INSIDE if inside else _EVALUATE, results[0], 0, shift))
        return results

    def _solve(self, vector: Solve) -> list[int]:
        operands, results = self._new(vector.sums), self._new()
        self._lines.append((_SOLVE, results[0], operands[0], 0.0))
        self.solves = self._update.formula.step
        return results


_RULES: dict[type, Callable[[_Program, Any], list[int]]] = {
    Clock: lambda program, vector: [],
    Read: _Program._read,
    Slopes: _Program._evaluate,
    Jumped: _Program._evaluate,
    Stage: lambda program, vector: program._new(vector.sums),
    Solve: _Program._solve,
}


@lru_cache(maxsize=64)
def _with_roots_clamped(expressions: tuple[sympy.Expr, ...]) -> tuple[sympy.Expr, ...]:
    return tuple(map(_clamped, expressions))


@lru_cache(maxsize=4096)
def _clamped(expression: sympy.Expr) -> sympy.Expr:
    """With roots as the gates take them: zero where an error makes the operand negative."""
    arguments = [_clamped(each) for each in expression.args]
    if (
        expression.is_Pow
        and arguments[1].is_number
        and arguments[1] > 0
        and not float(arguments[1]).is_integer()
    ):
        arguments[0] = sympy.Max(arguments[0], 0, evaluate=False)
    unchanged = all(new is old for new, old in zip(arguments, expression.args, strict=True))
    return expression if unchanged else expression.func(*arguments, evaluate=False)


@jit.njit(error_model="numpy", nogil=True)
def _run(
    program: tuple[NDArray[np.int64], Floats, NDArray[np.int64], Floats],
    tape: tuple[NDArray[np.uint32], NDArray[np.int64], Floats],
    steps: tuple[int, int, bool, bool],
    clock: tuple[Floats, Floats],
    ring: NDArray[np.int64],
    rows: Floats,
    states: Floats,
) -> None:
    code, weights, depths, inverse = program
    tape_code, outputs, registers = tape
    first, stop, completes, advances = steps
    times, insides = clock
    (count, depth), lanes, entries = ring.shape, rows.shape[1], ring.ravel()
    for n in range(first, min(stop, len(times))):
        for line in range(len(code)):
            operation, a, b, weight = code[line, 0], code[line, 1], code[line, 2], weights[line]
            a, b = entries[~a] if a < 0 else a, entries[~b] if b < 0 else b
            if operation == _ADD:
                for lane in range(lanes):
                    rows[a, lane] += weight * rows[b, lane]
            elif operation == _SCALE:
                for lane in range(lanes):
                    rows[a, lane] = weight * rows[a, lane] if weight else 0.0
            elif operation == _LOAD:
                for lane in range(lanes):
                    registers[a, lane] = rows[b, lane]
            elif operation == _SOLVE:
                rows[a : a + count] = 0.0
                for d, e in np.ndindex(count, count):
                    for lane in range(lanes):
                        rows[a + d, lane] += inverse[d, e, lane] * rows[b + e, lane]
            else:
                time = times[n] + weight
                if operation == _EVALUATE_INSIDE:
                    time = min(max(time, insides[0, n]), insides[1, n])
                for lane in range(lanes):
                    registers[0, lane] = time
                run_tape(tape_code, registers)
                for d in range(count):
                    for lane in range(lanes):
                        rows[a + d, lane] = registers[outputs[d], lane]
        for d in range(count if completes else 0):
            for older in range(depth - depths[d], depth - 1 if advances else 0):
                ring[d, older], ring[d, older + 1] = ring[d, older + 1], ring[d, older]
            newest = ring[d, depth - 1]
            for lane in range(lanes):
                rows[newest, lane] += states[n, d, lane]
                states[n, d, lane] = rows[newest, lane]
