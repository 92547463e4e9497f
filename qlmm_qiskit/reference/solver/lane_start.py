"""Each lane's state at the start of a pass."""

import numpy as np

from qlmm_qiskit.problem.model import Goal
from qlmm_qiskit.reference.outcome import OUT_DEPTH, units
from qlmm_qiskit.reference.solver.goal_tracks import TRACK
from qlmm_qiskit.reference.solver.lane_state import GRACE, LANE, Rules
from qlmm_qiskit.tape.instructions import Floats


def first_tracks(goal: Goal, signals: Floats, sizes: Floats) -> np.ndarray:
    """Shaped (lane, signal), from the watched signals at the start and their sizes, if known."""
    tracks, always = np.zeros(signals.T.shape, TRACK), len(goal.always)
    first = np.where(np.isfinite(signals), signals, np.nan)
    first[:always][np.isposinf(signals[:always])] = OUT_DEPTH * goal.tolerance
    for name, missing in (("top", -np.inf), ("low", np.inf), ("first", 0), ("turn", 0)):
        tracks[name] = np.where(np.isnan(first), missing, first).T
    tracks["size"], tracks["graze"] = abs(tracks["first"]), -np.inf
    tracks["unit"] = units(goal, sizes).T
    tracks["rising"][:, :always] = ((first <= 0) & (first >= -goal.tolerance))[:always].T
    if goal.until:
        tracks["cleared"][:, -1] = signals[-1] > 0
    return tracks


def first_lanes(goal: Goal, signals: Floats, rules: Rules, end: float, budget: int) -> np.ndarray:
    lanes = np.zeros(signals.shape[1], LANE)
    lanes["time"], lanes["stop"], lanes["budget"] = rules.start, end, budget
    lanes["natural"], lanes["least"] = rules.longest / 4, rules.shortest
    lanes["reach"] = lanes["event"] = lanes["out"] = np.inf
    failures = signals[: len(goal.always)]
    out = ((failures > rules.depth) | np.isposinf(failures)).any(axis=0)
    lanes["stop"][out] = min(end, rules.start + rules.linger)
    if goal.until:
        lanes["event"][signals[-1] > 0] = rules.start
        out |= signals[-1] > 0
    lanes["out"][out], lanes["budget"][out] = rules.start, GRACE
    return lanes
