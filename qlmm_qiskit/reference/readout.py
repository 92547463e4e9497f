"""The goal read from values at steps: as an oracle would, or as closely as those values allow."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference.landmarks import can_jump
from qlmm_qiskit.reference.outcome import Outcome, outcome_of, signal_roles, signals
from qlmm_qiskit.reference.readout_kernels import (
    read_ends,
    read_maxima,
    sample_signals,
    watch_until,
)
from qlmm_qiskit.tape.evaluator import model_tape
from qlmm_qiskit.tape.instructions import BLOCK, Floats


def read_steps(
    model: Model,
    times: ArrayLike,
    states: Floats,
    parameters: Floats,
    *,
    interpolate: bool = True,
) -> Outcome:
    """What an oracle's readout makes of `states` (time, state, lane) at these times.

    The end is interpolated linearly between the steps around the event, or else it is the last step
    before it. A lane that is NaN or infinite while live has a NaN objective and NaN margins.
    """
    return Readout(model, times, points=2 if interpolate else 1)(states, parameters)


class Readout:
    """Reads the end from a polynomial through the last `points` nodes up to the event.

    `always` holds from node `first_step`. A maximum is refined by a parabola around each node
    that is `smooth`. A live state that reaches its entry in `limits` counts as blown up.
    """

    def __init__(
        self,
        model: Model,
        times: ArrayLike,
        *,
        points: int,
        first_step: int = 1,
        smooth: NDArray[np.bool_] | None = None,
        limits: Floats | None = None,
    ) -> None:
        self._goal, self._points, self._first_step = model.goal, points, first_step
        self._times = np.array(times, dtype=float)
        self._tape = model_tape(model, signals(model.goal), stepping=True)
        self._roles = signal_roles(model.goal)
        self._limits = np.full(len(model.states), np.inf) if limits is None else limits
        self._smooth = np.zeros((len(self._roles), len(self._times)), dtype=bool)
        if smooth is not None:
            self._smooth[[not can_jump(signal) for signal in signals(model.goal)]] = smooth

    def __call__(self, states: Floats, parameters: Floats) -> Outcome:
        states = np.ascontiguousarray(states, dtype=float)
        parameters = np.ascontiguousarray(parameters, dtype=float)
        goal, tape, times, roles = self._goal, self._tape, self._times, self._roles
        count = states.shape[2]
        if states.shape[:2] != (len(times), len(self._limits)) or parameters.shape[1] != count:
            raise ValueError("give states as (time, state, lane), parameters as (parameter, lane)")
        readings, end_time = np.empty((len(roles), count)), np.empty(count)
        doubtful = np.zeros(count, dtype=bool)
        registers = tape.registers(min(count, BLOCK))
        buffer = np.empty((len(roles), len(times), registers.shape[1]))
        program = (tape.setup, tape.code, tape.outputs, registers)
        smooth, points, first_step = self._smooth, self._points, self._first_step
        for first in range(0, count, BLOCK):
            block = slice(first, min(first + BLOCK, count))
            # The node at which each lane's event has come, and how many nodes it lasts intact.
            stops, intact = np.full((2, block.stop - first), len(times))
            values = np.empty((len(roles), len(stops)))
            sample_signals(*program, times, states, parameters, self._limits, first, buffer, intact)
            if goal.until:
                watch_until(buffer[-1], goal.until.strict, goal.tolerance, stops, doubtful[block])
            ends = end_time[block]
            read_ends(times, buffer, stops, points, smooth, values, ends)
            read_maxima(
                times, buffer, roles, stops, points, first_step, smooth, ends, intact, values
            )
            readings[:, block] = values
        return outcome_of(goal, readings, end_time, doubtful)
