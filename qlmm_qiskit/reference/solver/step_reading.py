"""Read the goal and the states off a step that a lane takes."""

from typing import Any

import numpy as np

from qlmm_qiskit.reference.outcome import ALWAYS, STRICTLY, UNTIL
from qlmm_qiskit.reference.solver.formulas import CARRIED, STEP
from qlmm_qiskit.reference.solver.goal_tracks import end_flat_start, falls_out, follow
from qlmm_qiskit.reference.solver.lane_state import GRACE, Marks, Results, Rules
from qlmm_qiskit.reference.solver.step_shape import samples_at
from qlmm_qiskit.reference.solver.step_tape import StepRows
from qlmm_qiskit.tape.instructions import Floats, inlined


@inlined
def take_step(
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
    """Move candidate `c`, in lane `i` and at `slot` of the buffer, to the step's end."""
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
