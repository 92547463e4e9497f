"""The passes of a readout over one block of lanes. Signals are shaped (signal, node, lane)."""

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.reference.outcome import ALWAYS, AT_END, GRAZE, UNTIL
from qlmm_qiskit.tape.instructions import Floats, Integers, kernel, run_tape


@kernel
def sample_signals(
    setup: NDArray[np.uint32],
    code: NDArray[np.uint32],
    outputs: Integers,
    r: Floats,
    times: Floats,
    states: Floats,
    parameters: Floats,
    limits: Floats,
    first: int,
    signals: Floats,
    intact: Integers,
) -> None:
    """Fill `signals` for the lanes from `first`, and lower `intact` to a state's first bad node."""
    lanes, offset = len(intact), np.uint64(first)
    for p in range(parameters.shape[0]):
        for i in range(lanes):
            r[1 + len(limits) + p, i] = parameters[p, first + i]
    run_tape(setup, r)
    for n in range(len(times)):
        r[0, 0] = times[n]
        for s in range(len(limits)):
            limit = limits[s]
            for i in range(lanes):
                r[1 + s, i] = y = states[n, s, offset + np.uint64(i)]
                intact[i] = min(intact[i], len(times) if abs(y) < limit else n)
        run_tape(code, r)
        for row in range(len(outputs)):
            source = outputs[row]
            for i in range(lanes):
                signals[row, n, i] = r[source, i]


@kernel
def watch_until(
    margins: Floats, strict: bool, tolerance: float, stops: Integers, doubtful: NDArray[np.bool_]
) -> None:
    """Lower `stops` to the first node at which the event has come."""
    nodes = len(margins)
    for i in range(len(stops)):
        doubtful[i] = 0 < margins[0, i] <= tolerance
        depth = 0.0
        for n in range(nodes):
            g = margins[n, i]
            if g > 0 or (g == 0 and n > 0 and not strict):
                stops[i] = n
                break
            depth = -g if -g > depth else depth
        close = min(tolerance, GRAZE * depth)
        for n in range(nodes):
            g = margins[n, i]
            if g > close:
                break
            if g >= -close and 0 < n < nodes - 1 and margins[n - 1, i] < g >= margins[n + 1, i]:
                doubtful[i] = True


@kernel
def read_ends(
    times: Floats,
    signals: Floats,
    stops: Integers,
    points: int,
    smooth: NDArray[np.bool_],
    values: Floats,
    end_time: Floats,
) -> None:
    """Each signal's value at the event, or at the last node if there is none."""
    until = len(signals) - 1
    for i in range(len(stops)):
        stop = stops[i]
        if points == 1 or stop == 0 or stop == len(times):
            end_time[i] = times[max(stop - 1, 0)]
            for row in range(len(signals)):
                values[row, i] = signals[row, max(stop - 1, 0), i]
            continue
        low, high = times[stop - 1], times[stop]
        g0, g1 = signals[until, stop - 1, i], signals[until, stop, i]
        t = low + (high - low) * (g0 / (g0 - g1) if g0 != 0 else 0.0)
        if points > 2:
            for _ in range(36):
                t = (low + high) / 2
                if _polynomial(times, signals, smooth, until, i, stop, points, t) > 0:
                    high = t
                else:
                    low = t
        end_time[i] = t
        for row in range(len(signals)):
            values[row, i] = _polynomial(times, signals, smooth, row, i, stop, points, t)


@kernel
def _polynomial(
    times: Floats,
    signals: Floats,
    smooth: NDArray[np.bool_],
    row: int,
    lane: int,
    stop: int,
    points: int,
    t: float,
) -> float:
    """Lagrange's, through up to `points` nodes that end at `stop` and span no switch."""
    first = stop - 1
    while first > max(stop + 1 - points, 0) and smooth[row, first]:
        first -= 1
    base = total = signals[row, stop - 1, lane]
    for n in range(first, stop + 1):
        term = signals[row, n, lane] - base
        for m in range(first, stop + 1):
            if m != n:
                term *= (t - times[m]) / (times[n] - times[m])
        total += term
    return total


@kernel
def read_maxima(
    times: Floats,
    signals: Floats,
    roles: Integers,
    stops: Integers,
    points: int,
    first_step: int,
    smooth: NDArray[np.bool_],
    end_time: Floats,
    intact: Integers,
    values: Floats,
) -> None:
    """Raise the watched signals' end values to their maxima, and blank the broken lanes."""
    nodes, lanes = len(times), len(stops)
    for row in range(len(roles)):
        role = roles[row]
        since = first_step if role == ALWAYS else 0
        for i in range(lanes):
            # A run that ends at the start has no step at which `always` could fail.
            if role == ALWAYS and stops[i] <= (1 if points == 1 else 0):
                values[row, i] = -np.inf
            elif not abs(values[row, i]) < np.inf:
                intact[i] = -1
        if role == AT_END:
            continue
        for n in range(since, nodes):
            turning = 0
            before, after = max(n - 1, 0), min(n + 1, nodes - 1)
            for i in range(lanes):
                value, best = signals[row, n, i], values[row, i]
                counts = (n < stops[i]) | (role == UNTIL)
                values[row, i] = value if counts & (value > best) else best
                intact[i] = min(intact[i], nodes if abs(value) < np.inf else n)
                turning += (value > signals[row, before, i]) & (value >= signals[row, after, i])
            # Next to an end, a maximum may lie between two nodes with no hump to show it.
            edge = not (smooth[row, before] and smooth[row, after])
            if not (smooth[row, n] and (turning or edge)):
                continue
            left, right = times[n] - times[before], times[after] - times[n]
            for i in range(lanes):
                a, b, c = signals[row, before, i], signals[row, n, i], signals[row, after, i]
                bend = ((c - b) / right - (b - a) / left) / (left + right)
                shift = -((b - a) / left + bend * left) / (2 * bend)
                t, top = times[n] + shift, b - bend * shift * shift
                near = (
                    (edge | ((b > a) & (b >= c))) & (bend < 0) & (-left < shift) & (shift < right)
                )
                inside = (t >= times[since]) & ((t <= end_time[i]) | (role == UNTIL))
                values[row, i] = top if near & inside & (top > values[row, i]) else values[row, i]
    for i in range(lanes):
        if intact[i] < max(stops[i], 1):
            for row in range(len(roles)):
                values[row, i] = np.nan
