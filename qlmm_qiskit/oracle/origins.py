"""What the registers that expressions read stand for, so that a design can measure their ranges."""

from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.expressions.nodes import Linear


class Steps(Enum):
    """The steps at which a block runs, or at which its result counts."""

    EVERY = auto()
    STARTING = auto()
    """Those that the start-up makes; in a baseline, all."""
    MULTISTEP = auto()
    LAST = auto()
    AROUND_THE_EVENT = auto()
    """The first step past each candidate's event, the one before that and the one after."""
    UP_TO_THE_EVENT = auto()
    """The last three that a time register may take for the end."""


@dataclass(frozen=True, eq=False)
class Rows:
    """The step after which each row of a sum is read, and the step whose piece of an input."""

    steps: NDArray[np.int64]
    piece_steps: NDArray[np.int64]

    def __repr__(self) -> str:
        return f"Rows({len(self.steps)})"


@dataclass(frozen=True, eq=False)
class Among:
    """The numbers of the steps at which one kind of stretch or jump runs its block."""

    steps: NDArray[np.int64]

    def __repr__(self) -> str:
        return f"Among({self.steps[0]})"


When = Steps | Rows | Among


@dataclass(frozen=True)
class PieceAt:
    """The position of whichever parameter is an input's piece; `parameters` names it by step."""

    parameters: tuple[int, ...] = field(repr=False)
    steps: When


@dataclass(frozen=True)
class Position:
    """A parameter's place in its list."""

    parameter: int


@dataclass(frozen=True)
class TimeAt:
    steps: When
    back: int = 0


@dataclass(frozen=True)
class StateAt:
    """With `leading`, only where the run goes on from there to the step itself."""

    state: int
    steps: When
    back: int = 0
    leading: bool = False


@dataclass(frozen=True)
class Total:
    """A term's sum over all of its rows."""

    term: Linear = field(repr=False)
    rows: Rows


@dataclass(frozen=True)
class Highest:
    """The largest value so far."""

    expression: sympy.Expr = field(repr=False)
    steps: Steps
    back: int = 0


class Events(Enum):
    """Which values `AROUND_THE_EVENT` count."""

    NEAR = auto()
    """All, of the candidates that have an event."""
    CLEAR = auto()
    """Those at the event's own step, where it does not graze."""


class Latch(Enum):
    CHANGE = auto()
    SHORTFALL = auto()
    """What a margin lacks before its event: up to one change."""
    BETWEEN = auto()
    """The value itself, anywhere between the two steps."""


@dataclass(frozen=True)
class Latched:
    """A latch, for a quantity that was `last` before the event and then moved by `change`."""

    latch: Latch
    last: Linear = field(repr=False)
    change: Linear = field(repr=False)
