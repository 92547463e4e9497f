"""What the solver keeps for each lane, and what all the lanes of a pass share."""

from typing import NamedTuple

import numpy as np

from qlmm_qiskit.tape.instructions import Floats, Integers

# A lane's fault. From `UNDEFINED` on, it counts the watched signal that is.
SOUND, SINGULAR, EXHAUSTED, UNDEFINED = range(4)

GRACE = 2000
"""The tries left to a lane that is out of the running."""

LANE = np.dtype(
    [
        ("time", float),
        ("natural", float),  # The step that smoothness allows.
        ("reach", float),  # The step that stops just short of the next wall.
        ("least", float),  # A step this short is taken whatever it crosses.
        ("stop", float),
        ("event", float),
        ("out", float),  # When it left the running, or infinity.
        ("budget", np.int64),
        ("misses", np.int64),  # Tries in a row that ran into a wall.
        ("spoilt", np.int64),  # Tries that walls have spoilt since the last step of any length.
        ("tries", np.int64),
        ("slid", np.int64),  # The tries along a switch, which the budget does not count.
        ("steps", np.int64),  # Those taken while in the running, but for the very short.
        ("read", np.int64),  # How many of the times have been read off.
        ("fault", np.int64),
    ],
    align=True,
)


class Rules(NamedTuple):
    """What all the lanes of a pass share. Lengths are times."""

    start: float
    span: float
    opening: float
    closing: float
    """The stretch between two restarts that is being solved."""
    longest: float
    shortest: float
    """A few dozen units in the last place of the time."""
    sliding: float
    """The step along a switch. `least` doubles up to this while a lane takes none longer."""
    may_slide: bool
    roughness: float
    """The largest fourth difference of a signal near its top, in its units."""
    tolerance: float
    depth: float
    share: float
    """A margin is out below -depth, and below this share of its largest value so far."""
    linger: float
    """How long a lane is followed once `always` has put it out."""
    stride: int
    """Every so many steps go into the trail."""


class Marks(NamedTuple):
    """The landmarks and the watched signals. Landmark n has `walls[bounds[n]:bounds[n + 1]]`."""

    kinds: Integers
    walls: Floats
    bounds: Integers
    roles: Integers


class Results(NamedTuple):
    times: Floats
    states: Floats
    """Shaped (time, state, candidate). NaN where a candidate was no longer followed."""
    buffer: Floats
    """The same for one block of lanes. The rows of `states` would crowd each other out of cache."""
    last: Floats
    """Shaped (2, state, candidate): values and sizes, when it left the running or had a fault."""
    trail: Floats
    """Shaped (candidate, point, 1 + state): the time and the states after some of its steps."""
