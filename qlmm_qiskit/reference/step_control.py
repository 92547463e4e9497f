"""Whether a lane's step is good, and how long its next should be."""

from typing import Any, NamedTuple

import numpy as np

from qlmm_qiskit.reference.goal_tracks import has_turn
from qlmm_qiskit.reference.landmarks import POLE, WHOLE
from qlmm_qiskit.reference.step_shape import meet_walls, samples_at, strain
from qlmm_qiskit.reference.step_tape import StepRows
from qlmm_qiskit.tape.instructions import Floats, Integers, inlined

# A lane's fault. From `UNDEFINED` on, it counts the watched signal that is.
SOUND, SINGULAR, EXHAUSTED, UNDEFINED = range(4)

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
        ("blocker", np.int64),  # The landmark, counted from 1, whose wall spoilt the last try.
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


TAKE, RETRY, FORCE = range(3)


@inlined
def judge_step(
    lane: Any,
    tracks: Any,
    c: int,
    r: Floats,
    i: int,
    h: float,
    rows: StepRows,
    marks: Marks,
    rules: Rules,
) -> int:
    """What to do with candidate `c`'s step in lane `i`. It sets the next step, or a fault."""
    error = r[rows.error, i]
    # The fourth root is near enough to the fifth, and far cheaper.
    load = np.sqrt(np.sqrt(error)) if error < np.inf else np.inf
    wall, ahead, near_pole, stalled = np.inf, np.inf, False, False
    blocker = 0
    for n in range(len(marks.kinds)):
        kind, u = marks.kinds[n], samples_at(r, rows.landmarks, n, i)
        if kind <= WHOLE:
            met, unseen, way = meet_walls(
                kind, marks.walls, marks.bounds[n], marks.bounds[n + 1], u
            )
            stalled |= (n + 1 == lane.blocker) & (u[4] == u[0])
            blocker = n + 1 if met < wall or (unseen and wall == np.inf) else blocker
            wall, ahead, load = min(wall, met), min(ahead, way), max(load, 1.7 * unseen)
        else:
            moved = strain(kind, u)
            load, near_pole = max(load, moved), near_pole | ((kind == POLE) & (moved > 1))
    fault = SOUND if error < np.inf else SINGULAR
    for n in range(len(marks.roles) if lane.out == np.inf or lane.event < np.inf else 0):
        if lane.out < np.inf and n < len(marks.roles) - 1:
            continue
        track, u = tracks[c, n], samples_at(r, rows.signals, n, i)
        turns, rough = has_turn(track, u)
        if not rough < np.inf:
            load = np.inf
            # A margin may be singular at the very start, as x/t is.
            if fault == SOUND and not (lane.time == rules.start and abs(u[4]) < np.inf):
                fault = UNDEFINED + n
        elif turns:
            allowed = rules.roughness * track.unit + 1e-13 * track.size
            load = max(load, np.sqrt(np.sqrt(rough / allowed)))
        if near_pole and u[4] - u[0] > 1e9 * (abs(track.first) + rules.tolerance):
            fault = max(fault, UNDEFINED + n)

    lane.blocker = blocker
    least, good = lane.least, load <= 1 and wall == np.inf
    if not good and h > least:
        if wall < np.inf:
            lane.reach = wall * h * (0.97 if lane.misses else 1.0) - least / 2
            lane.misses += 1
        else:
            lane.natural = h * max(0.85 / load, 0.1)
        return RETRY

    if good and h <= least and lane.misses:
        # The wall is not as near as the long step made it seem.
        lane.natural /= 16
    lane.misses, lane.reach = 0, ahead * h - least / 2
    # A step may also be too short for rounding to let the argument reach its wall.
    if not good or (stalled and h < 2**24 * rules.shortest):
        lane.least = min(2 * least, rules.sliding)
    elif h > 2 * rules.sliding:
        lane.least = max(least / 4 if h < 64 * rules.sliding else 0.0, rules.shortest)
    if good:
        grown = h * min(0.85 / load, 4.0)
        lane.natural = grown if load > 0.85 or h > lane.natural / 2 else max(grown, lane.natural)
        return TAKE
    if wall == np.inf or least == rules.sliding:
        lane.natural = least
    stuck = least > 4096 * rules.shortest and not rules.may_slide and wall == np.inf
    if error > 1 and (stuck or (near_pole and r[rows.steepness, i] * rules.span > 1e9)):
        fault = SINGULAR
    lane.fault = fault
    return FORCE
