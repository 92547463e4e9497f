"""Take the lanes across a jump, or from one piece of an input to the next."""

from functools import lru_cache
from typing import Any

import numpy as np

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference.outcome import ALWAYS, STRICTLY, UNTIL, watched
from qlmm_qiskit.reference.solver.formulas import CARRIED
from qlmm_qiskit.reference.solver.goal_tracks import follow
from qlmm_qiskit.reference.solver.lane_state import GRACE, Rules
from qlmm_qiskit.tape.evaluator import Tape, derivative_tape, model_tape
from qlmm_qiskit.tape.instructions import Floats, Integers, kernel


@lru_cache(maxsize=16)
def jump_tapes(model: Model) -> dict[float, Tape]:
    """By time, the states after each jump from (TIME, *states, *parameters)."""
    distinct = {jump.values for jump in model.jumps}
    tapes = {values: model_tape(model, values) for values in distinct}
    return {jump.time: tapes[jump.values] for jump in model.jumps}


def restart(
    model: Model,
    time: float,
    inputs: Floats,
    lanes: np.ndarray,
    tracks: np.ndarray,
    roles: Integers,
    rules: Rules,
    last: Floats,
) -> None:
    """Move the lanes that go on past `time` to `rules.opening`, with new states and slopes."""
    count, going = len(model.states), lanes["stop"] > time
    states, slopes, sizes = inputs[CARRIED : CARRIED + 3 * count].reshape(3, count, -1)
    parameters = inputs[CARRIED + 4 * count :]
    if jump := jump_tapes(model).get(time):
        np.copyto(states, jump(time, *states, *parameters), where=going)
        np.fmax(sizes, abs(states), out=sizes)
    slopes[:] = derivative_tape(model)(rules.opening, *states, *parameters)
    lanes["time"][going], lanes["reach"] = rules.opening, np.inf
    if len(roles):
        running = going & (lanes["out"] == np.inf)
        signals = model_tape(model, watched(model.goal))(rules.opening, *states, *parameters)
        _arrive(lanes, tracks, signals, roles, rules, np.nextafter(time, np.inf))
        np.copyto(last, [states, sizes], where=running)


@kernel
def _arrive(
    lanes: Any, tracks: Any, signals: Floats, roles: Integers, rules: Rules, time: float
) -> None:
    for c in range(len(lanes)):
        lane = lanes[c]
        running, fails, ends = lane.out == np.inf, False, False
        for n in range(len(roles) if lane.time == rules.opening else 0):
            track, v, role = tracks[c, n], signals[n, c], roles[n]
            if running or (role == UNTIL and lane.event < np.inf):
                if role in (ALWAYS, STRICTLY):
                    fails |= v > max(rules.depth, -rules.share * track.low)
                ends |= role == UNTIL and v > 0
                follow(track, role, (v, v, v, v, v), False, 1.0, rules.tolerance)
        if running and (fails or ends):
            lane.out, lane.budget = time, GRACE
            if ends:
                lane.event = time
            else:
                lane.stop = min(lane.stop, time + rules.linger)
