"""The solver's loop: every lane takes its own steps, and all share each run of the step's tape."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.reference.solver.formulas import CARRIED, NOW, STEP
from qlmm_qiskit.reference.solver.lane_state import EXHAUSTED, SOUND, Marks, Results, Rules
from qlmm_qiskit.reference.solver.step_control import RETRY, TAKE, judge_step
from qlmm_qiskit.reference.solver.step_reading import FIRST, LAST, SLOT, TAKEN, move_on, take_step
from qlmm_qiskit.reference.solver.step_tape import StepRows
from qlmm_qiskit.tape.instructions import Floats, Integers, inlined, kernel, run_lanes

# The share of the span for which a lane may slide once it is out of the running.
_SLIDING_GRACE = 1 / 32


@kernel
def march(
    setup: NDArray[np.uint32],
    code: NDArray[np.uint32],
    r: Floats,
    notes: Integers,
    inputs: Floats,
    lanes: Any,
    tracks: Any,
    rows: StepRows,
    marks: Marks,
    rules: Rules,
    results: Results,
) -> None:
    """Solve the candidates whose `inputs` to the tape are given, a block of lanes at a time.

    The states, slopes and sizes in `inputs` are left as they are at the stretch's end.
    """
    for first in range(0, len(lanes), r.shape[1]):
        width = busy = min(r.shape[1], len(lanes) - first)
        _load(r, notes, inputs, lanes, first, width, rules, results)
        run_lanes(setup, r, width)
        while busy:
            run_lanes(code, r, busy)
            for i in range(busy):
                _try(
                    lanes, tracks, first + notes[SLOT, i], r, notes, i, rows, marks, rules, results
                )
            move_on(r, notes, busy, rows.dense, rows.carried, results.times, results.buffer)
            for i in range(busy - 1, -1, -1):
                lane = lanes[first + notes[SLOT, i]]
                if lane.time < min(lane.stop, rules.closing):
                    _set_step(lane, r, i, rules)
                    continue
                _unload(lane, first, notes[SLOT, i], r, i, inputs, results)
                busy -= 1
                notes[SLOT, i] = notes[SLOT, busy]
                for row in range(len(r)):
                    r[row, i] = r[row, busy]
        # An unsigned index needs no test for wrapping round, which would stop vectorisation.
        offset = np.uint64(first)
        for n in range(len(results.times)):
            for s in range(len(rows.dense)):
                for i in range(width):
                    results.states[n, s, offset + np.uint64(i)] = results.buffer[n, s, i]


@inlined
def _load(
    r: Floats,
    notes: Integers,
    inputs: Floats,
    lanes: Any,
    first: int,
    width: int,
    rules: Rules,
    results: Results,
) -> None:
    begun = 0
    while begun < len(results.times) and results.times[begun] <= rules.opening:
        begun += 1
    for i in range(width):
        notes[SLOT, i], lane = i, lanes[first + i]
        lane.read = begun if lane.time == rules.opening else 0
        for row in range(len(inputs)):
            r[row, i] = inputs[row, first + i]
        _set_step(lane, r, i, rules)
        for n in range(lane.read):
            for s in range(results.buffer.shape[1]):
                results.buffer[n, s, i] = r[CARRIED + s, i]


@inlined
def _try(
    lanes: Any,
    tracks: Any,
    c: int,
    r: Floats,
    notes: Integers,
    i: int,
    rows: StepRows,
    marks: Marks,
    rules: Rules,
    results: Results,
) -> None:
    """Take or refuse candidate `c`'s step in lane `i`, and note what `move_on` has to do."""
    lane, taken = lanes[c], False
    notes[FIRST, i] = last = lane.read
    if lane.time < min(lane.stop, rules.closing):
        verdict = judge_step(lane, tracks, c, r, i, r[STEP, i], rows, marks, rules)
        taken = verdict != RETRY and lane.fault == SOUND
        if taken:
            take_step(lane, tracks, c, r, i, verdict == TAKE, rows, marks, rules, results)
            while last < len(results.times) and results.times[np.uint64(last)] <= lane.time:
                last += 1
        slides = lane.least == rules.sliding
        lane.tries += 1
        lane.slid += slides
        lane.budget -= not slides
        if lane.budget < 0 or (slides and lane.time > lane.out + _SLIDING_GRACE * rules.span):
            lane.fault = EXHAUSTED
        if lane.fault != SOUND:
            lane.stop = lane.time
    notes[LAST, i] = lane.read = last
    notes[TAKEN, i] = taken


@inlined
def _set_step(lane: Any, r: Floats, i: int, rules: Rules) -> None:
    # With steps of few digits, neighbours keep the same times and share their functions of t.
    bits = np.float64(min(lane.natural, rules.longest)).view(np.int64)
    h = max(min(np.int64(bits >> 49 << 49).view(np.float64), lane.reach), lane.least)
    r[NOW, i], r[STEP, i] = lane.time, min(h, min(lane.stop, rules.closing) - lane.time)


@inlined
def _unload(
    lane: Any, first: int, slot: int, r: Floats, i: int, inputs: Floats, results: Results
) -> None:
    count = results.buffer.shape[1]
    for row in range(CARRIED, CARRIED + 3 * count):
        inputs[row, first + slot] = r[row, i]
    for s in range(count):
        for n in range(lane.read, len(results.times)):
            results.buffer[n, s, slot] = np.nan
        if lane.out == np.inf:
            results.last[0, s, first + slot] = r[CARRIED + s, i]
            results.last[1, s, first + slot] = r[CARRIED + 2 * count + s, i]
    if lane.out < np.inf:
        lane.fault = SOUND
