"""The solver's loop: every lane takes its own steps, and all share each run of the step's tape."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.reference.goal_tracks import end_flat_start, falls_out, follow, has_turn
from qlmm_qiskit.reference.outcome import ALWAYS, STRICTLY, UNTIL
from qlmm_qiskit.reference.step_control import (
    EXHAUSTED,
    RETRY,
    SOUND,
    TAKE,
    Marks,
    Rules,
    judge_step,
)
from qlmm_qiskit.reference.step_shape import samples_at
from qlmm_qiskit.reference.step_tape import CARRIED, NOW, STEP, StepRows
from qlmm_qiskit.tape.instructions import Floats, Integers, inlined, kernel, run_lanes

# Tries left to a lane that is out of the running, and the share of the span for which it may slide.
GRACE, _SLIDING_GRACE = 2000, 1 / 32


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


@kernel
def march(
    setup: NDArray[np.uint32],
    code: NDArray[np.uint32],
    r: Floats,
    slots: Integers,
    inputs: Floats,
    lanes: Any,
    tracks: Any,
    rows: StepRows,
    marks: Marks,
    rules: Rules,
    results: Results,
) -> None:
    """Solve the candidates whose `inputs` to the tape are given. `slots` says whose a lane is."""
    for first in range(0, len(lanes), len(slots)):
        width = min(len(slots), len(lanes) - first)
        begun = 0
        while begun < len(results.times) and results.times[begun] <= rules.start:
            begun += 1
        for i in range(width):
            slots[i], lanes[first + i].read = i, begun
            for row in range(len(inputs)):
                r[row, i] = inputs[row, first + i]
            for n in range(begun):
                for s in range(len(rows.dense)):
                    results.buffer[n, s, i] = r[CARRIED + s, i]
        run_lanes(setup, r, width)
        busy = width
        while busy:
            run_lanes(code, r, busy)
            for i in range(busy - 1, -1, -1):
                if not _advance(lanes, tracks, first, slots[i], r, i, rows, marks, rules, results):
                    busy -= 1
                    slots[i] = slots[busy]
                    for row in range(len(r)):
                        r[row, i] = r[row, busy]
        # An unsigned index needs no test for wrapping round, which would stop vectorisation.
        offset = np.uint64(first)
        for n in range(len(results.times)):
            for s in range(len(rows.dense)):
                for i in range(width):
                    results.states[n, s, offset + np.uint64(i)] = results.buffer[n, s, i]


@inlined
def _advance(
    lanes: Any,
    tracks: Any,
    first: int,
    slot: int,
    r: Floats,
    i: int,
    rows: StepRows,
    marks: Marks,
    rules: Rules,
    results: Results,
) -> bool:
    """Take or refuse the step in lane `i`, and set up the next. False if there is none."""
    c = first + slot
    lane = lanes[c]
    if lane.time < lane.stop:
        verdict = judge_step(lane, tracks, c, r, i, r[STEP, i], rows, marks, rules)
        if verdict != RETRY and lane.fault == SOUND:
            _take(lane, tracks, c, slot, r, i, verdict == TAKE, rows, marks, rules, results)
        slides = lane.least == rules.sliding
        lane.tries += 1
        lane.slid += slides
        lane.budget -= not slides
        if lane.budget < 0 or (slides and lane.time > lane.out + _SLIDING_GRACE * rules.span):
            lane.fault = EXHAUSTED
    if lane.time < lane.stop and lane.fault == SOUND:
        # With steps of few digits, neighbours keep the same times and share their functions of t.
        bits = np.float64(min(lane.natural, rules.longest)).view(np.int64)
        h = max(min(np.int64(bits >> 49 << 49).view(np.float64), lane.reach), lane.least)
        r[NOW, i], r[STEP, i] = lane.time, min(h, lane.stop - lane.time)
        return True
    count = len(rows.dense)
    for s in range(count):
        for n in range(lane.read, len(results.times)):
            results.buffer[n, s, slot] = np.nan
        if lane.out == np.inf:
            results.last[0, s, c] = r[CARRIED + s, i]
            results.last[1, s, c] = r[CARRIED + 2 * count + s, i]
    if lane.out < np.inf:
        lane.fault = SOUND
    return False


@inlined
def _take(
    lane: Any,
    tracks: Any,
    c: int,
    slot: int,
    r: Floats,
    i: int,
    smooth: bool,
    rows: StepRows,
    marks: Marks,
    rules: Rules,
    results: Results,
) -> None:
    """Read the goal and the states off a step, and move the lane to its end."""
    now, h, count, signals = lane.time, r[STEP, i], len(rows.dense), len(marks.roles)
    then = lane.stop if h >= lane.stop - now else now + h
    running, share = lane.out == np.inf, np.inf
    for n in range(signals if running else 0):
        if marks.roles[n] == ALWAYS or marks.roles[n] == STRICTLY:
            track, u = tracks[c, n], samples_at(r, rows.signals, n, i)
            if u[4] > max(rules.depth, -rules.share * track.low) or has_turn(track, u)[0]:
                share = min(share, falls_out(track, u, rules.depth, rules.share))
    stop, ended = min(share, 1.0), False
    for n in range(signals):
        role = marks.roles[n]
        if running or (role == UNTIL and lane.event < np.inf):
            track, u = tracks[c, n], samples_at(r, rows.signals, n, i)
            follow(track, role, u, smooth and has_turn(track, u)[0], stop, rules.tolerance)
            ended = running and role == UNTIL and u[4] > 0 and share > 1
            if then > rules.start + rules.span / 256:
                end_flat_start(track, role)
    leaves = ended or share <= 1

    first = last = lane.read
    while last < len(results.times) and results.times[last] <= then:
        last += 1
    lane.read, rate = last, 1 / h
    for s in range(count):
        y, terms = r[CARRIED + s, i], rows.dense
        q1, q2, q3, q4 = r[terms[s, 0], i], r[terms[s, 1], i], r[terms[s, 2], i], r[terms[s, 3], i]
        for n in range(np.uint64(first), np.uint64(last)):
            x = (results.times[n] - now) * rate
            results.buffer[n, s, np.uint64(slot)] = y + x * (q1 + x * (q2 + x * (q3 + x * q4)))
        if leaves:
            results.last[0, s, c] = y + stop * (q1 + stop * (q2 + stop * (q3 + stop * q4)))
            results.last[1, s, c] = r[rows.carried[2 * count + s], i]
    for row in range(3 * count):
        r[CARRIED + row, i] = r[rows.carried[row], i]

    lane.time = then
    if leaves:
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
                results.trail[c, point, 1 + s] = r[CARRIED + s, i]
        lane.steps += 1
