"""The levels of precision, and what one pass at a level finds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qlmm_qiskit.reference.outcome import Outcome
from qlmm_qiskit.tape.instructions import Floats, Integers


class Level(NamedTuple):
    precision: float
    """A step's relative error."""
    fewest_steps: int
    sliding_steps: int
    """How many would cover the span along a switch, where the error is of the first order."""
    most_tries: int


LEVELS = (
    Level(4e-4, 13, 2**13, 60_000),
    Level(1e-5, 32, 2**15, 60_000),
    Level(1e-8, 80, 2**17, 160_000),
    Level(1e-11, 250, 2**18, 640_000),
    Level(1e-13, 600, 2**20, 1_600_000),
)


@dataclass(eq=False)
class Pass:
    """In every array the last axis is the candidate."""

    outcome: Outcome
    states: Floats
    last: Floats
    """The states when the candidate left the running, or had its fault."""
    sizes: Floats
    """The largest magnitude of each state, and then of each watched signal."""
    trail: Floats
    """Shaped (1 + state, point, candidate): the time and states after its steps, then NaN."""
    lanes: np.ndarray
    """Each candidate's `LANE` record, as the solver left it."""

    def take(self, lanes: Integers) -> "Pass":
        outcome, *arrays = vars(self).values()
        return Pass(outcome.take(lanes), *(array[..., lanes] for array in arrays))

    @staticmethod
    def joined(parts: Sequence["Pass"]) -> "Pass":
        outcomes, *arrays = zip(*(vars(part).values() for part in parts), strict=True)
        return Pass(Outcome.joined(outcomes), *(np.concatenate(each, axis=-1) for each in arrays))

    def put(self, lanes: Integers, other: "Pass") -> None:
        """Overwrite some of the candidates."""
        self.outcome.put(lanes, other.outcome)
        for name, array in list(vars(self).items())[1:]:
            array[..., lanes] = getattr(other, name)
