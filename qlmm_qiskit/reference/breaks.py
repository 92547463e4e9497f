"""The times at which something changes abruptly for all candidates alike."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import sympy

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.model import TIME, Model
from qlmm_qiskit.problem.tabulated import Patched, Stepwise
from qlmm_qiskit.reference.landmarks import WHOLE, Landmark, landmarks_of, symbols_within
from qlmm_qiskit.reference.outcome import watched
from qlmm_qiskit.tape.evaluator import Tape
from qlmm_qiskit.tape.instructions import Floats

_SAMPLES, _MOST_SWITCHES = 2**14, 2**20


def time_resolution(model: Model) -> float:
    """A few dozen units in the last place: times closer than this are the same time."""
    return 32 * float(np.spacing(float(max(abs(model.start), abs(model.end)))))


@lru_cache(maxsize=16)
def restarts(model: Model) -> Floats:
    """The jumps and the ends of pieces, at which a solver stops and starts anew."""
    return _breaks(model, [*(state.derivative for state in model.states), *watched(model.goal)])


def sided(model: Model, times: Floats) -> Floats:
    """Sorted times as the solver takes them.

    A restart's time means just before it, and just after it when it is repeated, which the next
    float stands for. What only rounding puts beside a restart, or past the end, is moved to it.
    """
    span = model.end - model.start
    times = np.where(times > model.end + 1e-6 * span, times, np.minimum(times, model.end))
    if len(known := restarts(model)) and len(times):
        reach = max(1e-12 * span, time_resolution(model))
        nearest = known[np.searchsorted(known, times - reach).clip(max=len(known) - 1)]
        at = abs(times - nearest) <= reach
        times = np.where(at, nearest, times)
        again = at & (np.diff(times, prepend=-np.inf) == 0)
        times[again] = np.nextafter(times[again], np.inf)
    return times


def switch_times(model: Model) -> Floats:
    """The sorted times inside the span at which the states jump, or the equations switch or kink.

    Only those that all candidates share. Each is exact to a few units in the last place.
    """
    return _switch_times(model).copy()


@lru_cache(maxsize=16)
def _switch_times(model: Model) -> Floats:
    roots = tuple(state.derivative for state in model.states)
    times = _breaks(model, roots)
    # Inner switches come first, and between them an outer one's argument is smooth.
    for node in symbols_within(roots):
        for mark in () if node.func in (Patched, sympy.atan2) else landmarks_of(node):
            if mark.kind <= WHOLE and symbols_within((mark.argument,))[mark.argument] == {TIME}:
                found = mark.walls if mark.argument == TIME else ()
                times = _joined(model, times, found or _crossings(model, mark, times))
    return times


def _breaks(model: Model, roots: Iterable[sympy.Expr]) -> Floats:
    times = np.array([jump.time for jump in model.jumps], dtype=float)
    for node in symbols_within(tuple(roots)):
        if isinstance(node, Stepwise):
            times = _joined(model, times, node.breaks)
    return times


def _joined(model: Model, known: Floats, more: Iterable[float]) -> Floats:
    """With those of `more` that are inside the span, and new."""
    gap, fixed = 2 * time_resolution(model), np.array([model.start, *known, model.end])
    times = np.sort(np.fromiter(more, float))
    times = times[(times > model.start) & (times < model.end)]
    above = np.searchsorted(fixed, times)
    apart = np.minimum(fixed[above] - times, times - fixed[above - 1]) > gap
    return np.union1d(known, times[apart & (np.diff(times, prepend=-np.inf) > gap)])


def _crossings(model: Model, mark: Landmark, known: Floats) -> Floats:
    """Where an argument of the time alone passes from one side of a wall to the other."""
    tape, inset = Tape([mark.argument], [TIME]), time_resolution(model)

    def cells(times: Floats) -> Floats:
        values = np.nan_to_num(tape(times)[0])
        if mark.kind == WHOLE:
            return np.floor(values)
        # Being on a wall counts as well, since an argument may stay there.
        return np.add(*(np.searchsorted(mark.walls, values, side) for side in ("left", "right")))

    even = np.linspace(model.start + inset, model.end - inset, _SAMPLES + 1)
    nodes = np.unique(np.concatenate([even, known - inset, known + inset]))
    nodes = np.union1d(nodes, _turns(tape, nodes))
    low, high, found = nodes[:-1], nodes[1:], []
    while len(low):
        differ = cells(low) != cells(high)
        low, high = low[differ], high[differ]
        if len(low) > _MOST_SWITCHES:
            raise InputError(
                f"equations: they switch more than {_MOST_SWITCHES:,} times; shorten `time`"
            )
        middle, done = (low + high) / 2, high - low <= inset / 32
        found.append(high[done])
        low, high = np.append(low[~done], middle[~done]), np.append(middle[~done], high[~done])
    return np.concatenate(found)


def _turns(tape: Tape, nodes: Floats) -> Floats:
    """The argument's extremes, since it may cross a wall and come back between two nodes."""
    rises = np.sign(np.diff(tape(nodes)[0]))
    turn = np.flatnonzero(rises[:-1] * rises[1:] < 0)
    low, high, side = nodes[turn], nodes[turn + 2], rises[turn]
    for _ in range(20):
        trials = np.linspace(low, high, 9)
        best = np.nan_to_num(side * tape(trials)[0], nan=-np.inf).argmax(axis=0)
        low, high = (trials[(best + shift).clip(0, 8), np.arange(len(turn))] for shift in (-1, 1))
    return (low + high) / 2
