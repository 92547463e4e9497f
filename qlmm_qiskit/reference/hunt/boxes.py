"""Boxes of the grid and the time, and what the targets can be in them.

A box is shaped (end, axis). Its axes are each parameter's rank and then the time in ticks, and both
ends belong to it.
"""

from typing import NamedTuple

import numpy as np

from qlmm_qiskit.reference.hunt.intervals import enclose
from qlmm_qiskit.reference.hunt.quarry import Quarry
from qlmm_qiskit.reference.hunt.scouts import Scouts, at_the_end
from qlmm_qiskit.tape.instructions import Floats, Integers

TICKS = 2**32
_MOMENTS = np.linspace(0, 1, 9)
# Room for how parameters act together, beyond what each does alone.
_CROSS_TERMS = 1.1


def shares(boxes: Integers, scouts: Scouts) -> Floats:
    """Of each axis, shaped (axis, box). It is zero where nothing is left to halve."""
    widths = boxes[1] - boxes[0]
    return np.where(widths > 0, (widths + 1) / np.append(scouts.last_ranks + 1, TICKS)[:, None], 0)


def halve(boxes: Integers, weights: Floats) -> tuple[Integers, Floats]:
    """Each along the axis that weighs most, of those that can be. Gives the parts' weights too."""
    weights = weights * (boxes[1] > boxes[0])
    cut = np.flatnonzero(weights.max(axis=0) > 0)
    axis, lower, upper = weights.argmax(axis=0)[cut], boxes.copy(), boxes[..., cut]
    middle = boxes[:, axis, cut].sum(axis=0) // 2
    lower[1, axis, cut], upper[0, axis, np.arange(len(cut))] = middle, middle + 1
    weights[axis, cut] /= 2
    return np.concatenate([lower, upper], axis=2), np.hstack([weights, weights[:, cut]])


class Survey(NamedTuple):
    bounds: Floats
    """The targets' enclosures, shaped (target, end, box)."""
    blame: Floats
    """Shaped (target, axis, box): the share of an enclosure's width that is due to each axis."""
    values: Floats
    """Shaped (target, moment, box), for the candidates at the centres."""
    centres: Integers


def survey(boxes: Integers, quarry: Quarry, scouts: Scouts) -> Survey:
    """The parameters and the time are enclosed exactly, and the states' ranges are estimated."""
    model, axes = scouts.model, boxes.shape[1]
    ends = model.start + (model.end - model.start) / TICKS * (boxes[:, -1] + [[0], [1]])
    times = ends[0] + _MOMENTS[:, None] * (ends[1] - ends[0])
    middle = boxes[:, :-1].sum(axis=0) // 2
    centres = scouts.indices(middle)
    inside = model.grid.values(centres)
    edges = np.sort([model.grid.values(scouts.indices(each)) for each in boxes[:, :-1]], axis=0)
    # Shaped (input, end, variant, box). Variant n has axis n shrunk to its middle; the last none.
    given = np.concatenate([edges.swapaxes(0, 1), [ends]])[:, :, None].repeat(axes + 1, axis=2)
    for axis, centre in enumerate([*inside, ends.mean(axis=0)]):
        given[axis, :, axis] = centre
    count, states = len(quarry.inputs) - axes, len(model.states)
    points, ranges = np.zeros((count, *times.shape)), np.zeros((count, *given.shape[1:]))
    if quarry.needs_solutions:
        points, ranges = _solved(boxes, middle, times, quarry, scouts)
    intervals = (given[-1], *ranges[:states], *given[:-1], *ranges[states:])
    symbols = {a: b.reshape(2, -1) for a, b in zip(quarry.inputs, intervals, strict=True)}
    bounds = enclose(quarry.expressions, symbols).reshape(-1, *given.shape[1:])
    widths = bounds[:, 1] - bounds[:, 0]
    blame = np.nan_to_num(1 - widths[:, :-1] / widths[:, -1:]).clip(0, 1)
    values = quarry.tape(times, *points[:states], *inside, *points[states:])
    return Survey(bounds[:, :, -1], blame, values, centres)


def _solved(
    boxes: Integers, middle: Integers, times: Floats, quarry: Quarry, scouts: Scouts
) -> tuple[Floats, Floats]:
    """The states and the values at the end: at the centres, and their ranges in each variant.

    These come from true solutions at a box's centre and at the middle of each of its faces.
    """
    probes = np.repeat(middle[None], 1 + 2 * len(middle), axis=0)
    for axis in quarry.solved_axes:
        probes[1 + 2 * axis : 3 + 2 * axis, axis] = boxes[:, axis]
    indices, lanes = np.unique([scouts.indices(each) for each in probes], return_inverse=True)
    found, lanes = scouts.solve(indices), lanes.reshape(len(probes), 1, -1)
    out_time = found.outcome.out_time[lanes]
    # Shaped (probe, moment, box, value).
    states = scouts.states_at(found, np.minimum(times, out_time), lanes)
    states[np.broadcast_to(times[0] > out_time, states.shape[:3])] = np.nan
    late = at_the_end(found).T[lanes]
    values = np.concatenate([states, np.repeat(late, len(times), axis=1)], axis=3)
    # Where the centre is out of the running, a face that is not stands in for it.
    base = np.where(np.isnan(values[0]), np.fmax.reduce(values), values[0])
    moves = np.nan_to_num(values[1:] - base).reshape(-1, 2, *base.shape)
    # An axis with only two values has no middle, and nothing lies between them.
    bend = abs(moves.sum(axis=1)) / 4 * (moves != 0).all(axis=1)
    reach = [moves.min(axis=1).clip(max=0) - bend, moves.max(axis=1).clip(min=0) + bend]
    down, up = (base + _CROSS_TERMS * (each.sum(axis=0) - [*each, 0 * base]) for each in reach)
    ranges = np.array([np.fmin.reduce(down, axis=1), np.fmax.reduce(up, axis=1)])
    half = len(times) // 2
    ranges = np.insert(ranges, -1, [down[-1, half], up[-1, half]], axis=1)
    centre = values[0]
    centre[times > out_time[0], : states.shape[3]] = np.nan
    return np.moveaxis(centre, 2, 0), np.moveaxis(ranges, 3, 0)
