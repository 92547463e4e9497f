"""Whether a lane's step is good, and how long its next should be."""

from typing import Any

import numpy as np

from qlmm_qiskit.reference.landmarks import POLE, WHOLE
from qlmm_qiskit.reference.solver.goal_tracks import look_for_turn
from qlmm_qiskit.reference.solver.lane_state import SINGULAR, SOUND, UNDEFINED, Marks, Rules
from qlmm_qiskit.reference.solver.step_shape import meet_walls, samples_at, strain
from qlmm_qiskit.reference.solver.step_tape import StepRows
from qlmm_qiskit.tape.instructions import Floats, inlined

TAKE, RETRY, FORCE = range(3)

_PATIENCE = 64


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
    load, wall, ahead, near_pole, unseen = _at_landmarks(r, i, rows, marks)
    excess, fault = _in_signals(lane, tracks, c, r, i, near_pole, rows, marks, rules)
    if not error < np.inf:
        error, fault = np.inf, SINGULAR
    load = max(load, error)
    if excess > 0:
        load = max(load, np.sqrt(np.sqrt(excess)))

    least, good = lane.least, load <= 1 and wall == np.inf
    if not good and h > least:
        if wall < np.inf:
            lane.reach = wall * h * (0.97 if lane.misses else 1.0) - least / 2
            lane.misses += 1
            # The error may be that of a jump at the wall, or the wall a figment of the error.
            lane.natural *= min(max(0.85 / load, 0.25), 1.0)
        else:
            lane.natural = h * max(0.85 / load, 0.1)
        # Rounding can keep an argument from its wall, or shake it there, at any length of step.
        lane.spoilt += unseen or wall < np.inf
        if lane.spoilt > _PATIENCE:
            lane.least = min(2 * least, rules.sliding)
        return RETRY

    if good and h <= least and lane.misses:
        # The wall is not as near as the long step made it seem.
        lane.natural /= 16
    lane.misses, lane.reach = 0, ahead * h - least / 2
    if h > 2**24 * rules.shortest:
        lane.spoilt = 0
    if not good:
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


@inlined
def _at_landmarks(
    r: Floats, i: int, rows: StepRows, marks: Marks
) -> tuple[float, float, float, bool, bool]:
    """How many times too long the step is; in shares of it, where it meets a wall and how far the
    next may go; whether a pole is near; and whether a wall may have been crossed unseen.
    """
    load, wall, ahead, near_pole, unseen = 0.0, np.inf, np.inf, False, False
    for n in range(len(marks.kinds)):
        kind, u = marks.kinds[n], samples_at(r, rows.landmarks, n, i)
        if kind <= WHOLE:
            first, last = marks.bounds[n], marks.bounds[n + 1]
            met, hidden, way = meet_walls(kind, marks.walls, first, last, u)
            wall, ahead, unseen = min(wall, met), min(ahead, way), unseen | hidden
        else:
            moved = strain(kind, u)
            load, near_pole = max(load, moved), near_pole | ((kind == POLE) & (moved > 1))
    return max(load, 1.7 * unseen), wall, ahead, near_pole, unseen


@inlined
def _in_signals(
    lane: Any,
    tracks: Any,
    c: int,
    r: Floats,
    i: int,
    near_pole: bool,
    rows: StepRows,
    marks: Marks,
    rules: Rules,
) -> tuple[float, int]:
    """Their roughness as a share of what is allowed, and the fault if no shorter step mends it."""
    excess, fault, count = 0.0, SOUND, len(marks.roles)
    # After the event, only its own margin is still followed.
    first = 0 if lane.out == np.inf else count - 1 if lane.event < np.inf else count
    for n in range(first, count):
        track, u = tracks[c, n], samples_at(r, rows.signals, n, i)
        rough = look_for_turn(track, u)
        if rough > 0:
            excess = max(excess, rough / (rules.roughness * track.unit + 1e-13 * abs(u[4])))
        if not abs(u[0] + u[1] + u[2] + u[3] + u[4]) < np.inf:
            excess = np.inf
            # A margin may be singular at the very start, as x/t is.
            if not (lane.time == rules.opening and abs(u[4]) < np.inf):
                fault = UNDEFINED + n
        if near_pole and u[4] > 1e9 * (abs(track.first) + rules.tolerance):
            fault = UNDEFINED + n
    return excess, fault
