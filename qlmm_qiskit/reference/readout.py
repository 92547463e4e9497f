"""The goal read from values at steps, as an oracle reads it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qlmm_qiskit.problem.model import Goal, Model
from qlmm_qiskit.reference import outcome as rules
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
    goal, nodes, lanes = model.goal, len(times), np.arange(states.shape[2])
    node, always = np.arange(nodes)[:, None], len(goal.always)
    signals = np.zeros((0, nodes, len(lanes)))
    if watched(goal):
        signals = model_tape(model, watched(goal))(
            times[:, None], *states.swapaxes(0, 1), *parameters
        )
    # A margin may be singular at the start.
    opening = signals[:always, 0]
    opening[:] = np.where(
        np.isfinite(opening) | (nodes < 2),
        opening,
        np.where(opening > 0, np.inf, signals[:always, min(1, nodes - 1)]),
    )
    opening[np.isposinf(opening)] = 2 * rules.OUT_DEPTH * goal.tolerance
    intact = _first(~(np.isfinite(states).all(axis=1) & np.isfinite(signals).all(axis=0)))

    # The run's last whole node is `before`, and it goes on for a share of the next step.
    stop, share, doubtful = (
        np.full(len(lanes), nodes),
        np.zeros(len(lanes)),
        np.zeros(len(lanes), bool),
    )
    if goal.until:
        stop, doubtful = _event(goal, signals[-1])
        share = _crossing(signals[-1], stop, 0.0) * interpolate
    before = np.maximum(stop - 1, 0)
    end_time = np.interp(before + share, node[:, 0], times)
    broken = intact < np.maximum(stop, 1)
    out = np.zeros(len(lanes), dtype=bool)
    for depth, part in ((rules.out_depth(model), rules.OUT_SHARE), (rules.FAILED_DEPTH, 0)):
        for signal in signals[:always] if depth < np.inf and (part or broken.any()) else ():
            levels = np.maximum(depth * goal.tolerance, -part * np.fmin.accumulate(signal))
            first = _first(signal > levels)
            within = _crossing(signal, first, levels[np.minimum(first, nodes - 1), lanes])
            earlier = (first < np.minimum(intact, np.maximum(stop, 1))) & (broken | bool(part))
            earlier &= ~out | (np.maximum(first - 1, 0) + within < before + share)
            before, share = (
                np.where(earlier, np.maximum(first - 1, 0), before),
                np.where(earlier, within, share),
            )
            out |= earlier
        broken &= ~out
    after = np.minimum(before + 1, nodes - 1)
    out_time = np.where(out, np.interp(before + share, node[:, 0], times), end_time)

    def between(low: Floats, high: Floats) -> Floats:
        return np.where(share > 0, low + share * (high - low), low)

    last = between(signals[:, before, lanes], signals[:, after, lanes])
    run = np.where(node <= before, signals, last[:, None])
    for row, condition in enumerate(goal.always):
        _forgive_rise(goal, run[row], condition.strict)
    tops = np.maximum(run.max(axis=1), last)
    if goal.until:
        tops[-1] = np.where(out, tops[-1], np.fmax.reduce(signals[-1]))

    rows = _at_rows(model, times, states, parameters)
    late = row_times(goal, times[-1])[:, None, None] > out_time
    rows = np.where(
        late & out, between(states[before, :, lanes].T, states[after, :, lanes].T), rows
    )
    sums = sums_of(model, times[-1], rows, parameters)
    rest = (*parameters, *sums, *maxima_among(goal, tops))
    ends = between(
        *(end_tape(model)(times[n], *states[n, :, lanes].T, *rest) for n in (before, after))
    )
    broken |= ~out & ~(np.isfinite(ends).all(axis=0) & np.isfinite(last).all(axis=0))
    tops[:, broken] = ends[:, broken] = np.nan
    return outcome_of(goal, tops, ends, sums, (end_time, out_time), doubtful)


def _first(flags: Flags) -> Integers:
    """The first node at which each lane's flag is set, or one past the last."""
    return np.where(flags.any(axis=0), flags.argmax(axis=0), len(flags))


def _crossing(signal: Floats, node: Integers, level: ArrayLike) -> Floats:
    """The share of the step up to `node` after which the signal reaches the level."""
    lanes, inside = np.arange(len(node)), (node > 0) & (node < len(signal))
    low, high = (signal[(node + side).clip(0, len(signal) - 1), lanes] for side in (-1, 0))
    return np.where(inside & (low != level), (level - low) / (high - low), 0)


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
    n = np.searchsorted(times, rows - 1e-9 * (times[1] - times[0])).clip(1, len(times) - 1)
    h = (times[n] - times[n - 1])[:, None, None]
    back = (times[n] - rows)[:, None, None] / h
    slopes = derivative_tape(model)(times[n, None], *states[n].swapaxes(0, 1), *parameters)
    move = h * slopes.swapaxes(0, 1)
    found = states[n] - back * (move - back * (states[n - 1] - states[n] + move))
    found[rows <= times[0]] = states[0]
    return found
