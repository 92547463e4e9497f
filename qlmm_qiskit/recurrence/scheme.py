"""The choices that decide a recurrence: the methods and the times of the steps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.methods import Multistep


class Stretch(NamedTuple):
    """Equal steps up to `end`. A jump is a stretch of one step that ends where it begins."""

    end: float
    steps: int


class Timing(NamedTuple):
    """Equal steps, or else `stretches`; then `step` is the longest."""

    step: float
    steps: int
    stretches: tuple[Stretch, ...] = ()

    def times(self, start: float) -> NDArray[np.float64]:
        """When the run starts, and when each step ends."""
        if not self.stretches:
            return start + self.step * np.arange(self.steps + 1)
        starts = [start, *(each.end for each in self.stretches)]
        parts = zip(starts, self.stretches, strict=False)
        return np.concatenate([[start], *(np.linspace(a, b, n + 1)[1:] for a, (b, n) in parts)])


class Scheme(NamedTuple):
    timing: Timing
    k: int
    methods: tuple[Multistep, ...]
    """For each state, one of k or k - 1 steps. With none, `startup` takes every step."""
    startup: str
    implicit: float = 0.0
    """The weight γ with which the linear terms are taken implicitly."""
    overshoots: bool = False
    """Whether it takes N multistep steps and ends on the oldest value, as the paper does."""
    adds_in_place: bool = True
    """Whether any change can be added to a state and taken off again. Otherwise it is replaced."""
    stops: bool = False
    """Whether a time register says after which step the run ends."""

    def depth(self, state: int) -> int:
        """How many values of history the state has."""
        return self.methods[state].k if self.methods else 1
