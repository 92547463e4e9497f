"""The solver's loop: every lane takes its own steps, and all share each run of the step's tape."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.reference.solver.formulas import CARRIED, NOW, STEP
from qlmm_qiskit.reference.solver.lane_state import EXHAUSTED, SOUND, Marks, Results, Rules
from qlmm_qiskit.reference.solver.step_control import RETRY, TAKE, judge_step
from qlmm_qiskit.reference.solver.step_reading import take_step
from qlmm_qiskit.reference.solver.step_tape import StepRows
from qlmm_qiskit.tape.instructions import Floats, Integers, inlined, kernel, run_lanes

# The share of the span for which a lane may slide once it is out of the running.
_SLIDING_GRACE = 1 / 32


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
    """Solve the candidates whose `inputs` to the tape are given. `slots` says whose a lane is.

    The states, slopes and sizes in `inputs` are left as they are at the stretch's end.
    """
    for first in range(0, len(lanes), len(slots)):
        width = min(len(slots), len(lanes) - first)
        begun = 0
        while begun < len(results.times) and results.times[begun] <= rules.opening:
            begun += 1
        for i in range(width):
            slots[i], lane = i, lanes[first + i]
            lane.read = begun if lane.time == rules.opening else 0
            for row in range(len(inputs)):
                r[row, i] = inputs[row, first + i]
            _set_step(lane, r, i, rules)
            for n in range(lane.read):
                for s in range(len(rows.dense)):
                    results.buffer[n, s, i] = r[CARRIED + s, i]
        run_lanes(setup, r, width)
        busy = width
        while busy:
            run_lanes(code, r, busy)
            for i in range(busy - 1, -1, -1):
                if not _advance(lanes, tracks, first, slots[i], r, i, rows, marks, rules, results):
                    for row in range(CARRIED, CARRIED + len(rows.carried)):
                        inputs[row, first + slots[i]] = r[row, i]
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
    if lane.time < min(lane.stop, rules.closing):
        verdict = judge_step(lane, tracks, c, r, i, r[STEP, i], rows, marks, rules)
        if verdict != RETRY and lane.fault == SOUND:
            take_step(lane, tracks, c, slot, r, i, verdict == TAKE, rows, marks, rules, results)
        slides = lane.least == rules.sliding
        lane.tries += 1
        lane.slid += slides
        lane.budget -= not slides
        if lane.budget < 0 or (slides and lane.time > lane.out + _SLIDING_GRACE * rules.span):
            lane.fault = EXHAUSTED
    if lane.fault != SOUND:
        lane.stop = lane.time
    if lane.time < min(lane.stop, rules.closing):
        _set_step(lane, r, i, rules)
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
def _set_step(lane: Any, r: Floats, i: int, rules: Rules) -> None:
    # With steps of few digits, neighbours keep the same times and share their functions of t.
    bits = np.float64(min(lane.natural, rules.longest)).view(np.int64)
    h = max(min(np.int64(bits >> 49 << 49).view(np.float64), lane.reach), lane.least)
    r[NOW, i], r[STEP, i] = lane.time, min(h, min(lane.stop, rules.closing) - lane.time)
