"""Measure a method in double precision: its own error, and what it makes of rounding noise."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qlmm_qiskit.design.analysis.error_measure import Array, Yardstick, yardstick_for
from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.request import Method, Request
from qlmm_qiskit.methods import RUNGE_KUTTA
from qlmm_qiskit.methods.runge_kutta import runge_kutta
from qlmm_qiskit.recurrence.doubles import run_in_doubles
from qlmm_qiskit.recurrence.scheme import Scheme
from qlmm_qiskit.recurrence.updates import recurrence_of

# A pilot looks for the steps at which the method's own error takes this share of what is allowed.
_AIM, _ENOUGH = 0.55, 0.8
_MOST_RUNS = 7
# Rounding is mostly noise, with a small part that is the same at every step.
_DRIFT = 0.1
# Noise is measured at a size that takes about this share of what is allowed.
_TELLING_MISS = 0.1


@dataclass(frozen=True)
class Measurement:
    """Near `steps`, a run misses by truncation·(steps/N)^order + Σ gain·(a state's last place)."""

    method: Method
    steps: int
    least_steps: int
    truncation: float
    order: float
    gains: tuple[float, ...]

    @property
    def fewest_steps(self) -> float:
        """About as few as leave rounding its share of the error."""
        return max(
            self.steps * (max(self.truncation, 1e-6) / 0.6) ** (1 / self.order), self.least_steps
        )


def startup_for(request: Request, method: Method) -> str:
    """The paper's RK4 for floats; otherwise no more stages than the method's order can use."""
    if method.main is None:
        return request.pins.method
    if method.implicit:
        return "euler"
    if request.pins.startup or request.floats:
        return request.pins.startup or "rk4"
    usual = min(max(method.order, 2), 4 if method.order > 4 else 3)
    return list(RUNGE_KUTTA)[usual - 1]


class Pilot:
    def __init__(self, request: Request, analysis: Analysis) -> None:
        self._request, self._analysis = request, analysis
        self._telling_sizes: dict[int, float] = {}
        self.failures: list[tuple[float, Method, int]] = []
        """The miss, method and steps of each run of a method that was never good enough."""

    def yardstick(self, method: Method, steps: int) -> Yardstick:
        return yardstick_for(
            self._analysis,
            self._request.timing(method, steps),
            self._request.pins.readout == "sweep",
        )

    def _tries(self, method: Method) -> int:
        """Where f jumps inside a stretch, the error depends on where in a step that falls."""
        analysis = self._analysis
        inside = analysis.jumps_by_candidate if method.pacing else analysis.jumps
        return 3 if inside and not self._request.steps else 1

    def order(self, method: Method) -> int:
        if method.main is None:
            return runge_kutta(self._request.pins.method).order
        return method.order

    def measure(self, method: Method, guess: int, least: int, most: int) -> Measurement | None:
        """Find steps between `least` and `most` at which the method is good enough."""
        order, steps = float(self.order(method)), min(max(_rung(guess), least), most)
        misses: dict[int, float] = {}
        while steps not in misses and len(misses) < _MOST_RUNS:
            nearby = range(max(steps - self._tries(method) + 1, method.k), steps + 1)
            miss = misses[steps] = max(
                self.yardstick(method, n).miss(self.run(method, n)) for n in nearby
            )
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
        yardstick, quiet = self.yardstick(method, steps), self.run(method, steps)
        against, gains = (quiet, yardstick.read(quiet)), []
        for state, span in enumerate(self._analysis.spans):
            size, gain = self._telling_sizes.get(state, span * 1e-6), 1e4 * steps / span
            # A second try at the size that the first suggests keeps switches from misleading it.
            for _ in range(2):
                miss = yardstick.miss(self.run(method, steps, state, size), against)
                if math.isfinite(miss):
                    gain = max(miss / size, 1 / span)
                size = _TELLING_MISS / gain if math.isfinite(miss) else size / 100
                if _TELLING_MISS / 4 < miss < _TELLING_MISS * 4:
                    break
            self._telling_sizes[state] = size
            gains.append(gain * _rounding(method, state))
        return tuple(gains)

    def run(self, method: Method, steps: int, noisy: int = 0, size: float = 0.0) -> Array:
        """The sampled candidates' states, shaped (step, state, candidate)."""
        timing, analysis = self._request.timing(method, steps), self._analysis
        added = np.zeros((timing.steps + 1, len(analysis.spans), len(analysis.solutions.indices)))
        if size:
            added[:, noisy] = _noise(timing.steps, added.shape[2]) * size
        startup, fixed = startup_for(self._request, method), not self._request.floats
        scheme = Scheme(timing, method.k, method.each, startup, method.implicit, False, fixed)
        recurrence = recurrence_of(analysis.model, scheme)
        return run_in_doubles(recurrence, analysis.solutions.parameters, added)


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
    packing = max(oldest.numerator**2 - 1, 0) / 6
    return math.sqrt(packing + method.each[state].k * (0.1 if oldest == 1 else 0.2))
