"""Propose where to break a run into stretches, from how fast its true solutions change.

A step errs by about h³·y''', so the best density of steps is the cube root of y'''. Stability and
the goal's sharp turns add limits of their own. Pilots then decide among the proposals.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.pacing import Pacing, forced_breaks, with_breaks
from qlmm_qiskit.reference import switch_times
from qlmm_qiskit.tape.evaluator import derivative_tape, model_tape

Array = NDArray[np.float64]

RESTART_STEPS = 8.0
"""About what a restart costs, in steps."""
_POINTS, _LEAST_POINTS, _MOST_SWITCHES, _MOST_STRETCHES = 8192, 16, 400, 24
_ERROR_CONSTANT, _STABLE_STEP = 0.4, 0.6


class _Cells(NamedTuple):
    """Short spans of time between two breaks, and the steps a unit of time that each asks for."""

    edges: Array
    accuracy: Array
    """Up to a common factor."""
    goal: Array
    stability: Array


def proposals(analysis: Analysis, *, stiff: bool) -> list[Pacing]:
    """With `stiff`, for an implicit method: stability sets no limit, and a restart costs more."""
    model = analysis.model
    forced, switches = forced_breaks(model), list(switch_times(model))
    bases = [with_breaks(model, forced, switches)] * (len(switches) <= _MOST_SWITCHES) + [forced]
    found = []
    for breaks in dict.fromkeys(map(tuple, bases)):
        cells = [_cells(analysis, *span) for span in pairwise((model.start, *breaks))]
        scale = _accuracy_scale(analysis, cells)
        for penalty in (RESTART_STEPS * (4 if stiff else 1), np.inf):
            runs = [_merged(each, scale, stiff, penalty) for each in cells]
            if penalty == np.inf or sum(map(len, runs)) <= len(cells) + _MOST_STRETCHES:
                ends, densities = np.concatenate(runs).T
                counts = _levelled(densities) * np.diff(ends, prepend=model.start)
                found.append(Pacing.of(ends.tolist(), counts.tolist()))
    return [each for each in dict.fromkeys(found) if len(each.ends) > 1]


def _cells(analysis: Analysis, start: float, end: float) -> _Cells:
    model, solutions, goal = analysis.model, analysis.solutions, analysis.model.goal
    count = max(round(_POINTS * (end - start) / (model.end - model.start)), _LEAST_POINTS)
    edges = np.linspace(start, end, count + 1)
    times, size = (edges[1:] + edges[:-1]) / 2, (end - start) / count
    inputs = (times[:, None], *analysis.live_states(times).swapaxes(0, 1), *solutions.parameters)

    def bends(values: Array) -> Array:
        return (
            np.pad(np.abs(np.diff(values, 2, axis=1)), ((0, 0), (1, 1), (0, 0)), "edge") / size**2
        )

    def largest(values: Array) -> Array:
        return np.asarray(np.nan_to_num(values, posinf=0).max(axis=(0, 2), initial=0))

    with np.errstate(all="ignore"):
        accuracy = largest(bends(derivative_tape(model)(*inputs)) / analysis.spans[:, None, None])
        peaks = [each.expression for each in goal.maxima] + [goal.objective] * goal.peak
        margins = [each.margin for key, each in goal.conditions if key != "at_end"]
        signals = model_tape(model, (*peaks, *margins, sympy.S.Zero))(*inputs)
        allowed = np.full_like(signals, goal.tolerance)
        allowed[len(peaks) :] = np.fmax(goal.tolerance, abs(signals[len(peaks) :]) / 2)
        turns = np.sqrt(largest(bends(signals) / allowed) / 4)
    coarse = times[:: max(count // 16, _LEAST_POINTS // 4)]
    rates = np.interp(times, coarse, np.abs(analysis.eigenvalues_at(coarse)).max(axis=1))
    return _Cells(edges, np.cbrt(accuracy), turns, rates / _STABLE_STEP)


def _accuracy_scale(analysis: Analysis, cells: list[_Cells]) -> float:
    total = sum(float(each.accuracy @ np.diff(each.edges)) for each in cells)
    return float(np.sqrt(_ERROR_CONSTANT * total / analysis.relative_tolerance))


def _merged(cells: _Cells, scale: float, stiff: bool, penalty: float) -> Array:
    """Join neighbours for as long as that costs less than a restart; gives (end, density) rows."""
    lengths, accuracy = np.diff(cells.edges), cells.accuracy * scale
    limits = cells.goal if stiff else np.maximum(cells.goal, cells.stability)
    floor = 1 / (cells.edges[-1] - cells.edges[0]) / 64
    levels = np.floor(np.log2(np.maximum(np.maximum(accuracy, limits), floor)))
    starts = np.flatnonzero(np.diff(levels, prepend=np.inf))
    ends = cells.edges[np.append(starts[1:], len(lengths))]
    spans, errors = np.add.reduceat(lengths, starts), np.add.reduceat(accuracy**3 * lengths, starts)
    limits = np.maximum.reduceat(limits, starts)

    def steps(span: Array, error: Array, limit: Array) -> Array:
        return np.asarray(span * np.maximum(np.maximum(np.cbrt(error / span), limit), floor))

    while len(ends) > 1:
        apart = steps(spans, errors, limits)
        joined = (
            spans[1:] + spans[:-1],
            errors[1:] + errors[:-1],
            np.maximum(limits[1:], limits[:-1]),
        )
        extra = steps(*joined) - apart[1:] - apart[:-1]
        if extra[place := int(extra.argmin())] > penalty + 0.03 * apart.sum():
            break
        spans[place + 1], errors[place + 1], limits[place + 1] = (each[place] for each in joined)
        ends, spans, errors, limits = (
            np.delete(each, place) for each in (ends, spans, errors, limits)
        )
    return np.column_stack([ends, steps(spans, errors, limits) / spans])


def _levelled(densities: Array) -> Array:
    """Close densities made equal, so that stretches of one length can share their blocks."""
    ratio, levelled = 1.5 if len(densities) <= 8 else 2.5, densities.copy()
    left = np.ones(len(densities), dtype=bool)
    while left.any():
        group = left & (densities >= densities[left].max() / ratio)
        levelled[group], left = np.cbrt(np.mean(densities[group] ** 3)), left & ~group
    return levelled
