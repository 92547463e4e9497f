"""From the best candidates known, walk along the axes to where each state is most extreme."""

import numpy as np

from qlmm_qiskit.reference.hunt.scouts import Scouts
from qlmm_qiskit.reference.solver.passes import Pass
from qlmm_qiskit.tape.instructions import Floats, Integers

# Shares of a state's range: the gain that is worth another round, and a witness.
_PROGRESS, _NEW = 1e-3, 0.02
_MOST_ROUNDS, _MOST_TRIES = 12, 6_000_000


def climb(scouts: Scouts, sample: Integers, solved: Pass, leads: list[int]) -> list[int]:
    """Candidates that go beyond the sample: in a state, or in how long they stay in the running."""
    heights = _heights(scouts, solved)
    seen, holders = heights.max(axis=1), sample[heights.argmax(axis=1)]
    best, visited = seen.copy(), set(sample.tolist())
    starts, limit = np.array([*leads, *holders]), scouts.tries + _MOST_TRIES
    for _ in range(_MOST_ROUNDS):
        indices = np.setdiff1d(scouts.neighbours(starts), list(visited))
        if not len(indices) or scouts.tries > limit:
            break
        # An even part of them, if the equations are too costly for all.
        indices = indices[:: 1 + len(indices) * int(solved.lanes["tries"].mean()) // _MOST_TRIES]
        heights = _heights(scouts, scouts.solve(indices))
        aims = zip(holders, heights - best[:, None], strict=True)
        leaps = np.unique(
            np.concatenate([_leaps(scouts, holder, indices, gains) for holder, gains in aims])
        )
        indices, heights = (
            np.append(indices, leaps),
            np.hstack([heights, _heights(scouts, scouts.solve(leaps))]),
        )
        visited.update(indices.tolist())
        gains = heights.max(axis=1) - best
        holders = np.where(gains > 0, indices[heights.argmax(axis=1)], holders)
        best = np.maximum(best, heights.max(axis=1))
        starts = holders[gains > _PROGRESS * _ranges(scouts, best)]
    return holders[best - seen > _NEW * _ranges(scouts, best)].tolist()


def _leaps(scouts: Scouts, start: int, indices: Integers, gains: Floats) -> Integers:
    """The best move along each axis, taken together: the best two, the best three and so on."""
    here, there = scouts.ranks(np.array([start])), scouts.ranks(indices)
    moves = np.where((there != here) & ((there != here).sum(axis=0) == 1), gains, 0)
    axes = np.argsort(-moves.max(axis=1), kind="stable")[: (moves.max(axis=1) > 0).sum()]
    leaps = np.repeat(here, len(axes), axis=1)
    for number, axis in enumerate(axes):
        leaps[axis, number:] = there[axis, moves[axis].argmax()]
    return scouts.indices(leaps[:, 1:])


def _heights(scouts: Scouts, found: Pass) -> Floats:
    """Each state's greatest and last values, the same for its negative, and how long it runs."""
    outcome, states = found.outcome, np.concatenate([scouts.live_states(found), [found.last]])
    lasts = np.where(outcome.out_time < outcome.end_time, outcome.out_time, scouts.model.end)
    ends = np.where(outcome.out_time < outcome.end_time, np.nan, found.last)
    heights = np.vstack([np.fmax.reduce(states), ends, -np.fmin.reduce(states), -ends, lasts])
    return np.where(np.isnan(heights) | (found.lanes["fault"] != 0), -np.inf, heights)


def _ranges(scouts: Scouts, best: Floats) -> Floats:
    sides = best[:-1].reshape(2, -1)
    widths = np.nan_to_num(np.maximum(sides.sum(axis=0), 1e-3 * abs(sides).max(axis=0)), posinf=0)
    widths = np.maximum(widths, 1e-6 * scouts.model.goal.tolerance)
    # Any candidate that outlasts all the others is news.
    return np.array([*widths, *widths, 1e-6 * (scouts.model.end - scouts.model.start)])
