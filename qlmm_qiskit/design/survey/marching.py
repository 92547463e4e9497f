"""Take a design's steps in double precision, as its gates would without rounding."""

from functools import cache, lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit import jit
from qlmm_qiskit.design.request import Method
from qlmm_qiskit.methods import RUNGE_KUTTA, Multistep
from qlmm_qiskit.methods.stormer import Stormer
from qlmm_qiskit.oracle.design_record import Stretch, Timing
from qlmm_qiskit.oracle.linear_part import split_linear, velocity_of
from qlmm_qiskit.reference import Solutions
from qlmm_qiskit.tape.evaluator import model_tape
from qlmm_qiskit.tape.instructions import run_tape

Array = NDArray[np.float64]


class Marcher:
    def __init__(self, solutions: Solutions) -> None:
        self._solutions, self._model = solutions, solutions.model
        slopes = tuple(_clamped(state.derivative) for state in self._model.states)
        self._tape, count = model_tape(self._model, slopes), len(slopes)
        self._registers = self._tape.registers(len(solutions.indices))
        self._registers[1 + count : 1 + count + len(solutions.parameters)] = solutions.parameters
        self._initial = solutions.states(self._model.start)[0]
        self._matrix: Array | None = None

    def __call__(self, method: Method, timing: Timing, startup: str, added: Array) -> Array:
        """The states, shaped (step, state, candidate), with `added` put into each as it is made."""
        model, k, states = self._model, method.k, added.copy()
        states[0] += self._initial
        times, jumps, done = timing.times(model.start), iter(model.jumps), 0
        remainders = np.zeros((0, *self._initial.shape))
        for end, steps in timing.stretches or (Stretch(times[-1], timing.steps),):
            span = slice(done, done + steps + 1)
            if times[done] == end:
                jump = model_tape(model, next(jumps).values)
                states[done + 1] += jump(end, *states[done], *self._solutions.parameters)
            else:
                # A restart adds to what unwinding left in the older registers.
                states[done + 1 : done + 1 + len(remainders)] += remainders
                inset = 64 * np.spacing(max(abs(model.start), abs(model.end)))
                inside = (
                    (times[done] + inset, end - inset)
                    if timing.stretches
                    else (model.start, model.end)
                )
                self._march(method, startup, times[span], inside, states[span])
                if done + steps < timing.steps and not method.implicit:
                    remainders = np.zeros((k - 1, *self._initial.shape))
                    for place, later in enumerate(range(done + steps - k + 2, done + steps + 1)):
                        pair = np.stack([states[later], np.zeros_like(self._initial)])
                        self._march(method, startup, times[[later, later - 1]], inside, pair)
                        remainders[place] = states[later - 1] - pair[1]
            done += steps
        return states

    def _march(
        self, method: Method, startup: str, times: Array, inside: tuple[float, float], states: Array
    ) -> None:
        count, lanes = self._initial.shape
        coefficients = np.zeros((2, count, method.k))
        driving = np.arange(count)
        for state, each in enumerate(method.each):
            coefficients[:, state, -each.k :] = _floats(each)
            if isinstance(each, Stormer) and (velocity := velocity_of(self._model, state)):
                coefficients[1, state] *= velocity[0] * (times[1] - times[0])
                driving[state] = velocity[1]
        matrices = np.zeros((2, 0, 0, lanes))
        if method.implicit:
            linear = self._linear_part() * (method.implicit * (times[1] - times[0]))
            inverse = np.linalg.inv(np.eye(count) - linear.transpose(2, 0, 1)).transpose(1, 2, 0)
            matrices = np.ascontiguousarray([linear, inverse])
        program = self._tape.code, self._tape.outputs, self._registers
        started = method.k if method.main else len(times)
        _march(
            *program,
            times,
            *inside,
            _tableau(startup),
            started,
            coefficients,
            driving,
            matrices,
            states,
        )

    def _linear_part(self) -> Array:
        if self._matrix is None:
            entries = tuple(entry for row in split_linear(self._model).matrix for entry in row)
            values = model_tape(self._model, entries)(
                0, *self._initial, *self._solutions.parameters
            )
            self._matrix = values.reshape(len(self._initial), *self._initial.shape)
        return self._matrix


@lru_cache(maxsize=1024)
def _floats(method: Multistep) -> Array:
    return np.array([method.alpha, method.beta], dtype=float)


@cache
def _tableau(name: str) -> Array:
    """The stages' weights, with the result's as a last row."""
    tableau = RUNGE_KUTTA[name]
    weights = np.zeros((len(tableau.b) + 1, len(tableau.b)))
    for place, row in enumerate([*tableau.a, tableau.b]):
        weights[place, : len(row)] = row
    return weights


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
def _march(
    code: NDArray[np.uint32],
    outputs: NDArray[np.int64],
    registers: Array,
    times: Array,
    earliest: float,
    latest: float,
    weights: Array,
    started: int,
    coefficients: Array,
    driving: NDArray[np.int64],
    matrices: Array,
    states: Array,
) -> None:
    """Add each step to what `states` holds: Runge–Kutta before step `started`, then multistep.

    Each state takes the slope of its `driving` one. An implicit method has γhA and the inverse
    of I - γhA as its `matrices`.
    """
    _, count, k = coefficients.shape
    lanes, step, implicit = states.shape[2], times[1] - times[0], matrices.shape[1] > 0
    stages, slopes = np.zeros((len(weights), count, lanes)), np.zeros((k, count, lanes))
    push = np.zeros((count, lanes))
    for n in range(1, len(times)):
        starting = n < started
        for stage in range(len(weights) - 1 if starting and not implicit else 1):
            for d in range(count):
                for lane in range(lanes):
                    value = states[n - 1, d, lane]
                    for earlier in range(stage):
                        value += step * weights[stage, earlier] * stages[earlier, d, lane]
                    registers[1 + d, lane] = value
            time = min(max(times[n - 1] + step * weights[stage].sum(), earliest), latest)
            for lane in range(lanes):
                registers[0, lane] = time
            run_tape(code, registers)
            for d in range(count):
                for lane in range(lanes):
                    stages[stage, d, lane] = registers[outputs[d], lane]

        for d in range(count):
            for lane in range(lanes):
                slopes[(n - 1) % k, d, lane], push[d, lane] = stages[0, d, lane], 0.0
        for d in range(count):
            for j in range((1 if implicit else len(weights) - 1) if starting else k):
                if starting:
                    past, slope = states[n - 1, d], stages[j, d]
                    keep, weight = 1.0 if j == 0 else 0.0, 1.0 if implicit else weights[-1, j]
                else:
                    past, slope = states[n - k + j, d], slopes[(n + j) % k, driving[d]]
                    keep, weight = -coefficients[0, d, j], coefficients[1, d, j]
                for lane in range(lanes):
                    states[n, d, lane] += keep * past[lane]
                    push[d, lane] += step * weight * slope[lane]
            for e in range(count if implicit and k > 2 and not starting else 0):
                total = coefficients[1, d].sum()
                for lane in range(lanes):
                    change = states[n - 1, e, lane] - states[n - 2, e, lane]
                    push[d, lane] -= total * matrices[0, d, e, lane] * change
        for d in range(count):
            for e in range(count if implicit else 1):
                for lane in range(lanes):
                    solved = matrices[1, d, e, lane] * push[e, lane] if implicit else push[d, lane]
                    states[n, d, lane] += solved
