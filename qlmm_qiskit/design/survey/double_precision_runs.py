"""Measure a method in double precision: its own error, and what it makes of rounding noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit import jit
from qlmm_qiskit.design.analysis.error_measure import Array, Yardstick
from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.request import Method, Request
from qlmm_qiskit.methods import RUNGE_KUTTA
from qlmm_qiskit.tape.evaluator import model_tape
from qlmm_qiskit.tape.instructions import run_tape

Code = NDArray[np.uint32]

# A pilot looks for the steps at which the method's own error takes this share of what is allowed.
_AIM, _ENOUGH = 0.55, 0.8
_MOST_RUNS = 7
# Rounding is mostly noise, with a small part that is the same at every step.
_DRIFT = 0.1


@dataclass(frozen=True)
class Measurement:
    """Near `steps`, a run misses by truncation·(steps/N)^order + Σ gain·(a state's last place)."""

    method: Method
    steps: int
    least_steps: int
    truncation: float
    order: float
    gains: tuple[float, ...]


def startup_for(request: Request, method: Method) -> str:
    """The paper's RK4 for floats; otherwise no more stages than the method's order can use."""
    if method.main is None:
        return request.pins.method
    if request.pins.startup or request.floats:
        return request.pins.startup or "rk4"
    return "rk2" if method.main.order <= 2 else "rk3"


class Pilot:
    def __init__(self, request: Request, analysis: Analysis) -> None:
        self._request, self._analysis = request, analysis
        model = request.model
        slopes = tuple(_clamped(state.derivative) for state in model.states)
        self._tape = model_tape(model, slopes)
        # Where f jumps, the error depends on where in a step the jump happens to fall.
        self._tries = 3 if analysis.jumps and not request.steps else 1
        self.yardstick: Callable[[int], Yardstick] = lru_cache(maxsize=24)(self._yardstick)
        self.failures: list[tuple[float, Method, int]] = []
        """The miss, method and steps of each run of a method that was never good enough."""

    def _yardstick(self, steps: int) -> Yardstick:
        request = self._request
        return Yardstick(
            self._analysis, request.step_for(steps), steps, request.pins.readout == "sweep"
        )

    def order(self, method: Method) -> int:
        if method.main is None:
            return RUNGE_KUTTA[self._request.pins.method].order
        return method.main.order

    def measure(self, method: Method, guess: int, least: int, most: int) -> Measurement | None:
        """Find steps between `least` and `most` at which the method is good enough."""
        order, steps = float(self.order(method)), min(max(_rung(guess), least), most)
        misses: dict[int, float] = {}
        while steps not in misses and len(misses) < _MOST_RUNS:
            nearby = range(max(steps - self._tries + 1, method.k), steps + 1)
            miss = misses[steps] = max(self.yardstick(n).miss(self.run(method, n)) for n in nearby)
            if others := [
                n for n in misses if 0 < misses[n] < 100 and abs(math.log(n / steps)) > 0.3
            ]:
                # Switches and a coarse readout lower the order, so believe what is measured.
                other = min(others, key=lambda n: abs(math.log(n / steps)))
                if 0 < miss < 100:
                    slope = math.log(misses[other] / miss) / math.log(steps / other)
                    order = min(max(slope, 1.0), self.order(method) + 1.0)
            if _AIM / 2 <= miss <= _ENOUGH:
                break
            growth = min(max((miss / _AIM) ** (1 / order), 1 / 4), 8 if miss < 1e3 else 2)
            steps = min(max(_rung(steps * growth), least), most)

        limit = 1.0 if least == most else _ENOUGH * 1.2
        good = [n for n in misses if misses[n] < limit]
        if not good:
            self.failures += [(miss, method, n) for n, miss in misses.items()]
            return None
        steps = min(good)
        failed = [n + 1 for n in misses if n < steps and misses[n] > 2 * (steps / n) ** order]
        least = max(least, int(steps * 0.6), *failed)
        return Measurement(method, steps, least, misses[steps], order, self._gains(method, steps))

    def _gains(self, method: Method, steps: int) -> tuple[float, ...]:
        yardstick, quiet = self.yardstick(steps), self.run(method, steps)
        noise = _noise(steps, quiet.shape[2])
        gains = []
        for state, span in enumerate(self._analysis.spans):
            # A second try at the size that the first suggests keeps switches from misleading it.
            size, gain = span * 1e-6, 1e4 * steps / span
            for _ in range(2):
                miss = yardstick.miss(self.run(method, steps, state, noise * size), against=quiet)
                if math.isfinite(miss):
                    gain = max(miss / size, 1 / span)
                size = 0.1 / gain if math.isfinite(miss) else size / 100
            gains.append(gain * _rounding(method, state))
        return tuple(gains)

    def run(self, method: Method, steps: int, noisy: int = 0, noise: Array | None = None) -> Array:
        """The sampled candidates' states, shaped (step, state, candidate)."""
        solutions, model = self._analysis.solutions, self._request.model
        count, lanes = len(model.states), len(solutions.indices)
        states = np.zeros((steps + 1, count, lanes))
        states[0] = solutions.states(model.start)[0]
        if noise is not None:
            states[:, noisy] += noise
        alpha, beta = np.zeros((2, count, method.k))
        for state, each in enumerate(method.each):
            alpha[state, -each.k :], beta[state, -each.k :] = each.alpha, each.beta
        tableau = RUNGE_KUTTA[startup_for(self._request, method)]
        weights = np.zeros((len(tableau.b) + 1, len(tableau.b)))
        for place, row in enumerate([*tableau.a, tableau.b]):
            weights[place, : len(row)] = row
        registers = self._tape.registers(lanes)
        registers[1 + count : 1 + count + len(solutions.parameters)] = solutions.parameters
        times = model.start + self._request.step_for(steps) * np.arange(steps + 1)
        started = method.k if method.main else steps + 1
        _march(
            self._tape.code,
            self._tape.outputs,
            registers,
            times,
            weights,
            started,
            alpha,
            beta,
            states,
        )
        return states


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


def _rung(steps: float) -> int:
    """Pilots share step counts, so that they share the true states at those steps."""
    return round(2 ** (round(4 * math.log2(max(steps, 1))) / 4))


@lru_cache(maxsize=4)
def _noise(steps: int, lanes: int) -> Array:
    # The legacy generator's stream is frozen, so the same input gives the same design anywhere.
    return np.random.RandomState(0).standard_normal((steps + 1, lanes)) + _DRIFT


def _rounding(method: Method, state: int) -> float:
    """The spread of one step's rounding error, in last places."""
    if method.main is None:
        return 0.6
    oldest = abs(method.each[state].alpha[0])
    packing = (oldest.numerator**2 - 1) / 6
    return math.sqrt(packing + method.each[state].k * (0.1 if oldest == 1 else 0.2))


@jit.njit(error_model="numpy")
def _march(
    code: Code,
    outputs: NDArray[np.int64],
    registers: Array,
    times: Array,
    weights: Array,
    started: int,
    alpha: Array,
    beta: Array,
    states: Array,
) -> None:
    """Add each step to what `states` holds: Runge–Kutta before step `started`, then multistep."""
    count, k = alpha.shape
    lanes, step = states.shape[2], times[1] - times[0]
    stages, slopes = np.zeros((len(weights), count, lanes)), np.zeros((k, count, lanes))
    for n in range(1, len(times)):
        for stage in range(len(weights) if n < started else 1):
            for d in range(count):
                for lane in range(lanes):
                    value = states[n - 1, d, lane]
                    for earlier in range(stage):
                        value += step * weights[stage, earlier] * stages[earlier, d, lane]
                    registers[1 + d, lane] = value
                    if stage == len(weights) - 1:
                        states[n, d, lane] += value
            for lane in range(lanes):
                registers[0, lane] = times[n - 1] + step * weights[stage].sum()
            run_tape(code, registers)
            for d in range(count):
                for lane in range(lanes):
                    stages[stage, d, lane] = registers[outputs[d], lane]
        for d in range(count):
            for lane in range(lanes):
                slopes[(n - 1) % k, d, lane] = stages[0, d, lane]
            for j in range(k if n >= started else 0):
                past, slope, new = states[n - k + j, d], slopes[(n + j) % k, d], states[n, d]
                for lane in range(lanes):
                    new[lane] += step * beta[d, j] * slope[lane] - alpha[d, j] * past[lane]
