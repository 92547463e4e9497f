"""What time it is for a block, in the form that expressions take."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.translate import Givens
from qlmm_qiskit.oracle.origins import TimeAt, When
from qlmm_qiskit.problem.model import TIME
from qlmm_qiskit.recurrence.updates import Recurrence


class Time(NamedTuple):
    value: Linear | None
    """From a register that counts equal steps; None if it is only given."""
    givens: Givens
    when: When | None
    """The steps at which the block runs; None if the time is a constant."""


@dataclass(frozen=True)
class Moments:
    """Times around the step whose number the clock holds. Equal steps have a `counter`."""

    recurrence: Recurrence
    when: When
    counter: Linear | None
    step: float
    is_classical: bool = True

    def at(self, steps: int) -> Time:
        """So many whole steps on, as the goal sees it."""
        numbers = np.arange(len(self.recurrence.times)) + steps
        return self._time(steps, self.recurrence.times[numbers.clip(0, len(numbers) - 1)])

    def within(self, steps: float) -> Time:
        """So many steps on, but inside the stretch: a switch at its ends keeps to this side."""
        times = self.recurrence.times + steps * self.step
        return self._time(steps, times.clip(*self.recurrence.insides))

    def _time(self, steps: float, times: np.ndarray) -> Time:
        if self.counter:
            # With floats, the last steps run past the end.
            entries = {TIME: np.pad(times, (0, 8), "edge")} if self.is_classical else {}
            return Time(self.counter + steps * self.step, Givens(entries, TimeAt(self.when)), None)
        if (numbers := getattr(self.when, "steps", None)) is not None:
            # Other steps never load it, and must not keep a constant from folding.
            times = np.where(np.isin(np.arange(len(times)), numbers), times, times[numbers[0]])
        return Time(None, Givens({TIME: times}, TimeAt(self.when)), self.when)
