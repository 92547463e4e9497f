"""Find where the end of a run changes abruptly with a parameter, as it does at a separatrix."""

from collections import defaultdict

import numpy as np

from qlmm_qiskit.reference.hunt.scouts import Scouts
from qlmm_qiskit.tape.instructions import Floats, Integers

_FIRST_PARTS, _PARTS = 64, 8
# A place is sharp if this share of a value's range is crossed within that share of an axis.
_CHANGE, _WITHIN = 0.05, 1 / 2000


def sharp_places(scouts: Scouts, through: Integers) -> list[Integers]:
    """For each that lies on a line along an axis through these candidates, some that cross it.

    A line is cut into parts, and the part whose change is least like the others' is cut again.
    """
    fine = np.flatnonzero(scouts.last_ranks * _WITHIN >= 1)
    if not len(fine):
        return []
    axes, lines, ends = np.resize(fine, len(through)), np.arange(len(through)), []
    for rank in (0, scouts.last_ranks[axes]):
        ranks = scouts.ranks(through)
        ranks[axes, lines] = rank
        ends.append(scouts.indices(ranks))
    points = scouts.between(np.unique(ends, axis=1), _FIRST_PARTS)
    lines, share, values = np.arange(points.shape[1]), 1 / _FIRST_PARTS, _ends(scouts, points)
    ranges = np.fmax.reduce(values, axis=(1, 2)) - np.fmin.reduce(values, axis=(1, 2))
    ranges = np.fmax(ranges, scouts.model.goal.tolerance)[:, None, None]
    ranges[0] = max(ranges[0].item(), scouts.model.goal.tolerance / _CHANGE)
    found: dict[int, set[int]] = defaultdict(set)
    while True:
        changes = np.nan_to_num(np.diff(values, axis=1) / ranges, posinf=0, neginf=0)
        oddness = abs(changes - np.median(changes, axis=1, keepdims=True))
        # An objective that is the same on both sides must not lead away from the states' jump.
        oddness[0] = np.tanh(oddness[0]) / 2
        part, here = oddness.sum(axis=0).argmax(axis=0), np.arange(len(lines))
        steep = abs(changes[:, part, here]).max(axis=0) >= _CHANGE
        for point, line in np.argwhere((abs(changes) >= _CHANGE).any(axis=0) & (share <= _WITHIN)):
            found[lines[line]].update(points[point : point + 2, line].tolist())
        starts, stops = points[part, here], points[part + 1, here]
        steep &= abs(scouts.ranks(stops) - scouts.ranks(starts)).max(axis=0) > 1
        if not steep.any():
            return [np.array(sorted(each)) for each in found.values()]
        lines, points = lines[steep], scouts.between(np.array([starts, stops])[:, steep], _PARTS)
        share, values = share / _PARTS, _ends(scouts, points)


def _ends(scouts: Scouts, points: Integers) -> Floats:
    """The objective and the last states, shaped (value, point, line); NaN for one that is out."""
    found = scouts.ends(points.ravel())
    values, outcome = np.vstack([found.outcome.objective, found.last]), found.outcome
    return np.where(outcome.out_time < outcome.end_time, np.nan, values).reshape(-1, *points.shape)
