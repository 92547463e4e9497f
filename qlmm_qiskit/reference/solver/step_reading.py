"""Read the goal and the states off a step that a lane takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.reference.outcome import ALWAYS, STRICTLY, UNTIL
from qlmm_qiskit.reference.solver.formulas import CARRIED, NOW, STEP
from qlmm_qiskit.reference.solver.goal_tracks import end_flat_start, falls_out, follow
from qlmm_qiskit.reference.solver.lane_state import GRACE, Marks, Results, Rules
from qlmm_qiskit.reference.solver.step_shape import samples_at
from qlmm_qiskit.reference.solver.step_tape import StepRows
from qlmm_qiskit.tape.instructions import Floats, Integers, inlined, kernel

# The rows of the notes on a block: a lane's place in it, the first time that its step covers and
# one past the last, and whether the step is taken.
SLOT, FIRST, LAST, TAKEN = range(4)

_FEWEST_IN_VECTORS = 16


@inlined
def take_step(
    lane: Any,
    tracks: Any,
    c: int,
    r: Floats,
    i: int,
    smooth: bool,
    rows: StepRows,
    marks: Marks,
    rules: Rules,
    results: Results,
) -> None:
    """Follow the goal through candidate `c`'s step in lane `i`, and move its time on."""
    now, h, count, signals = lane.time, r[STEP, i], len(rows.dense), len(marks.roles)
    then = min(lane.stop, rules.closing)
    then = then if h >= then - now else now + h
    running, share = lane.out == np.inf, np.inf
    for n in range(signals if running else 0):
        if marks.roles[n] == ALWAYS or marks.roles[n] == STRICTLY:
            track, u = tracks[c, n], samples_at(r, rows.signals, n, i)
            below = u[4] > max(rules.depth, -rules.share * track.low)
            if smooth and (below or track.turns):
                share = min(share, falls_out(track, u, rules.depth, rules.share))
            elif below:
                share = min(share, 1.0)
    stop, ended = min(share, 1.0), False
    for n in range(signals):
        role = marks.roles[n]
        if running or (role == UNTIL and lane.event < np.inf):
            track, u = tracks[c, n], samples_at(r, rows.signals, n, i)
            follow(track, role, u, smooth and track.turns, stop, rules.tolerance)
            ended = running and role == UNTIL and u[4] > 0 and share > 1
            if then > rules.start + rules.span / 256:
                end_flat_start(track, role)

    lane.time = then
    if ended or share <= 1:
        for s in range(count):
            change = 0.0
            for power in range(3, -1, -1):
                change = stop * (change + r[rows.dense[s, power], i])
            results.last[0, s, c] = r[CARRIED + s, i] + change
            results.last[1, s, c] = r[rows.carried[2 * count + s], i]
        lane.out, lane.budget = then if ended else min(now + share * h, then), GRACE
        if ended:
            lane.event = then
        else:
            lane.stop = min(lane.stop, lane.out + rules.linger)
    elif running and smooth and h > rules.span / 2**20:
        if rules.stride and lane.steps // rules.stride < results.trail.shape[1]:
            point = lane.steps // rules.stride
            results.trail[c, point, 0] = then
            for s in range(count):
                results.trail[c, point, 1 + s] = r[rows.carried[s], i]
        lane.steps += 1


@kernel
def move_on(
    r: Floats,
    notes: Integers,
    width: int,
    dense: NDArray[np.uint64],
    carried: NDArray[np.uint64],
    times: Floats,
    buffer: Floats,
) -> None:
    """Read the states off the steps that are taken, and put those lanes at their steps' ends."""
    first = 0
    while first < width and len(times):
        # Neighbours mostly take the same steps, and are then read together, in vectors.
        end = first + 1
        while end < width and _continues(notes, end):
            end += 1
        low, lanes, slot = np.uint64(first), np.uint64(end - first), np.uint64(notes[SLOT, first])
        since, until = np.uint64(notes[FIRST, first]), np.uint64(notes[LAST, first])
        for s in range(len(dense)):
            rows = np.uint64(CARRIED + s), dense[s, 0], dense[s, 1], dense[s, 2], dense[s, 3]
            if lanes >= _FEWEST_IN_VECTORS:
                for n in range(since, until):
                    time = times[n]
                    for i in range(lanes):
                        buffer[n, s, slot + i] = _state_at(time, _curve(r, rows, low + i))
                continue
            for i in range(lanes):
                curve = _curve(r, rows, low + i)
                for n in range(since, until):
                    buffer[n, s, slot + i] = _state_at(times[n], curve)
        first = end
    for row in range(len(carried)):
        source = carried[row]
        for i in range(width):
            new, old = r[source, i], r[CARRIED + row, i]
            r[CARRIED + row, i] = new if notes[TAKEN, i] else old


@inlined
def _continues(notes: Integers, i: int) -> bool:
    """Whether a lane reads the same times as the one before it, into the next slot."""
    same = notes[FIRST, i] == notes[FIRST, i - 1] and notes[LAST, i] == notes[LAST, i - 1]
    return bool(same and notes[SLOT, i] == notes[SLOT, i - 1] + 1)


@inlined
def _curve(r: Floats, rows: Any, i: Any) -> tuple[float, ...]:
    y, a, b, c, d = rows
    return r[NOW, i], 1 / r[STEP, i], r[y, i], r[a, i], r[b, i], r[c, i], r[d, i]


@inlined
def _state_at(time: float, curve: tuple[float, ...]) -> float:
    now, rate, y, q1, q2, q3, q4 = curve
    x = (time - now) * rate
    return y + x * (q1 + x * (q2 + x * (q3 + x * q4)))
