"""The goal read from values at steps, as an oracle reads it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qlmm_qiskit.problem.model import Goal, Model
from qlmm_qiskit.recurrence.goal_updates import RowTimes, on_the_parabola
from qlmm_qiskit.reference import outcome as rules
from qlmm_qiskit.reference.breaks import time_resolution
from qlmm_qiskit.reference.outcome import Outcome, end_tape, maxima_among, outcome_of, watched
from qlmm_qiskit.reference.row_sums import row_times, sums_of
from qlmm_qiskit.tape.evaluator import derivative_tape, model_tape
from qlmm_qiskit.tape.instructions import Floats, Integers

Flags = NDArray[np.bool_]


def read_steps(
    model: Model,
    times: ArrayLike,
    states: Floats,
    parameters: Floats,
    *,
    interpolate: bool = True,
) -> Outcome:
    """What an oracle's readout makes of `states` (time, state, lane) at these times.

    The end is interpolated linearly between the steps around the event, or else it is the last step
    before it. A lane that is NaN or infinite while in the running has a NaN objective and margins.
    A jump's time stands twice, and an event that comes with it reads the states after it.
    The initial rise of a margin and the end of the running are as in the truth, but at the steps.
    """
    times, states = np.asarray(times, dtype=float), np.asarray(states, dtype=float)
    if states.shape != (len(times), len(model.states), parameters.shape[1]):
        raise ValueError("give states as (time, state, lane), parameters as (parameter, lane)")
    with np.errstate(all="ignore"):
        return _read(model, times, states, parameters, interpolate)


def _read(
    model: Model, times: Floats, states: Floats, parameters: Floats, interpolate: bool
) -> Outcome:
    goal, nodes, lanes = model.goal, np.arange(len(times)), np.arange(states.shape[2])
    signals = _signals(model, times, states, parameters)
    intact = _first(~np.asarray(np.isfinite(states).all(axis=1) & np.isfinite(signals).all(axis=0)))
    # Where a run ends is told in steps from the start, with a fraction.
    stop, doubtful = np.full(len(lanes), len(nodes)), np.zeros(len(lanes), dtype=bool)
    end = stop - 1.0
    if goal.until:
        stop, doubtful = _event(goal, signals[-1])
        end = _crossing(times, signals[-1], stop, 0.0, interpolate)
    failures, seen = signals[: len(goal.always)], np.minimum(intact, np.maximum(stop, 1))
    broken = intact < np.maximum(stop, 1)
    out = _falls(times, failures, seen, rules.out_depth(model) * goal.tolerance, rules.OUT_SHARE)
    if (lost := broken & np.isinf(out)).any():
        out[lost] = _falls(times, failures, seen, rules.FAILED_DEPTH * goal.tolerance, 0)[lost]
    running, place = np.isinf(out), np.minimum(out, end)
    before = place.astype(np.int64)
    share, after = place - before, np.minimum(before + 1, nodes[-1])
    end_time, out_time = np.interp([end, place], nodes, times)

    def between(low: Floats, high: Floats) -> Floats:
        return np.where(share > 0, low + share * (high - low), low)

    last = between(signals[:, before, lanes], signals[:, after, lanes])
    run = np.where(nodes[:, None] <= before, signals, last[:, None])
    for row, condition in enumerate(goal.always):
        _forgive_rise(goal, run[row], condition.strict)
    tops = np.maximum(run.max(axis=1), last)
    if goal.until:
        tops[-1] = np.where(running, np.fmax.reduce(signals[-1]), tops[-1])

    around = [(times[n], states[n, :, lanes].T) for n in (before, after)]
    late = row_times(goal, times[-1])[:, None, None] > np.where(running, np.inf, out_time)
    rows = np.where(
        late, between(*(y for _, y in around)), _at_rows(model, times, states, parameters)
    )
    sums = sums_of(model, times[-1], rows, parameters)
    rest = (*parameters, *sums, *maxima_among(goal, tops))
    ends = between(*(end_tape(model)(t, *y, *rest) for t, y in around))
    broken = running & (broken | ~np.isfinite(np.vstack([ends, last])).all(axis=0))
    tops[:, broken] = ends[:, broken] = np.nan
    return outcome_of(goal, tops, ends, sums, (end_time, out_time), doubtful)


def _signals(model: Model, times: Floats, states: Floats, parameters: Floats) -> Floats:
    """The watched signals, shaped (signal, node, lane)."""
    goal = model.goal
    if not watched(goal):
        return np.zeros((0, len(times), states.shape[2]))
    # The first of a jump's two nodes is on the near side of whatever else switches there.
    times = times - np.append(np.diff(times) == 0, False) * time_resolution(model) / 2
    signals = model_tape(model, watched(goal))(times[:, None], *states.swapaxes(0, 1), *parameters)
    # A margin may be singular at the start. Unless it fails there, the next step stands in.
    for opening in signals[: len(goal.always), :2]:
        opening[0, np.isposinf(opening[0])] = (rules.OUT_DEPTH + 1) * goal.tolerance
        opening[0] = np.where(np.isfinite(opening[0]), opening[0], opening[-1])
    return signals


def _falls(times: Floats, failures: Floats, seen: Integers, depth: float, share: float) -> Floats:
    """Where a negated margin first passes the level that puts a lane out, before node `seen`."""
    places = np.full(len(seen), np.inf)
    for signal in failures if depth < np.inf else ():
        levels = np.maximum(depth, -share * np.fmin.accumulate(signal))
        first = _first(signal > levels)
        level = levels[np.minimum(first, len(signal) - 1), np.arange(len(seen))]
        place = _crossing(times, signal, first, level, True)
        places = np.where(first < seen, np.minimum(places, place), places)
    return places


def _first(flags: Flags) -> Integers:
    """The first node at which each lane's flag is set, or one past the last."""
    return np.where(flags.any(axis=0), flags.argmax(axis=0), len(flags))


def _crossing(
    times: Floats, signal: Floats, node: Integers, level: ArrayLike, interpolate: bool
) -> Floats:
    """Where, in the step up to `node`, the signal reaches the level; at a jump, after the jump."""
    lanes, inside = np.arange(len(node)), (node > 0) & (node < len(signal))
    before, after = ((node + side).clip(0, len(signal) - 1) for side in (-1, 0))
    low, high = signal[before, lanes], signal[after, lanes]
    share = np.where(inside & (low != level), (level - low) / (high - low), 0) * interpolate
    return before + np.where(inside & (times[before] == times[after]), 1, share)


def _event(goal: Goal, margins: Floats) -> tuple[Integers, Flags]:
    """The first node at which it has come, and whether it only grazes."""
    assert goal.until
    node, come = np.arange(len(margins))[:, None], margins > 0
    if not goal.until.strict:
        come[1:] |= margins[1:] == 0
    stop = _first(come)
    depth = np.fmax.reduce(-margins, where=node < stop, initial=0)
    close, inner = np.minimum(goal.tolerance, rules.GRAZE * depth), margins[1:-1]
    turns = (margins[:-2] < inner) & (inner >= margins[2:]) & (inner >= -close)
    grazes = (turns & (node[1:-1] < _first(margins > close))).any(axis=0)
    return stop, grazes | ((margins[0] > 0) & (margins[0] <= goal.tolerance))


def _forgive_rise(goal: Goal, signal: Floats, strict: bool) -> None:
    """Take the initial rise out of a negated margin that starts within the tolerance above zero."""
    level = (signal[0] <= 0) & (signal[0] >= -goal.tolerance)
    if level.any():
        dip = rules.DIP * rules.units(goal, abs(signal).max(axis=0))
        over = (signal > np.minimum.accumulate(signal) + dip) | (
            signal >= 0 if strict else signal > 0
        )
        over[0] = False
        signal[level & (np.arange(len(signal))[:, None] < _first(over))] = -np.inf


def _at_rows(model: Model, times: Floats, states: Floats, parameters: Floats) -> Floats:
    """The states at the rows' times: on a parabola through two steps, with the later slope."""
    rows = row_times(model.goal, times[-1])
    if not len(rows):
        return states[:0]
    at = RowTimes(rows, times)
    n, size, back = at.steps, at.sizes[:, None, None], at.back[:, None, None]
    just_before = times[n, None] - time_resolution(model) / 2
    slopes = derivative_tape(model)(just_before, *states[n].swapaxes(0, 1), *parameters)
    ends = states[n], states[n - 1], slopes.swapaxes(0, 1)
    found = on_the_parabola(np.multiply, ends, size, back, back * (1 - back))
    found[rows <= times[0]] = states[0]
    return found
