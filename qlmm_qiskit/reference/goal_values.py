"""The goal in continuous time.

A signal's maximum over any window is at one of its ends or at a local maximum. So one search for
the event and the local maxima serves every later question.
"""

import numpy as np

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import refusals
from qlmm_qiskit.reference.brackets import first_true, humps, summits
from qlmm_qiskit.reference.curves import Curves
from qlmm_qiskit.reference.outcome import (
    ALWAYS,
    AT_END,
    GRAZE,
    UNTIL,
    Outcome,
    outcome_of,
    signal_roles,
    signals,
)
from qlmm_qiskit.tape.evaluator import initial_values, model_tape
from qlmm_qiskit.tape.instructions import Floats, Integers

# A chattering signal has a hump at every other node. Only the sharpest gain from refinement.
_MOST_REFINED = 5000


class Watch:
    """The goal's signals along some curves. `event` is each lane's event time, or infinity."""

    def __init__(self, model: Model, indices: Integers, curves: Curves) -> None:
        self._model, self._indices, self._curves = model, indices, curves
        self._parameters = model.grid.values(indices)
        self._lanes = np.arange(len(indices))
        self._roles = signal_roles(model.goal)
        self._tape = model_tape(model, signals(model.goal))
        self._initial = initial_values(model, self._parameters)

        nodes = curves.nodes(2048)
        states = curves.at(nodes)
        states[:, 0] = self._initial
        values = self._tape(nodes[:, None], *states, *self._parameters)
        self._at_start = values[:, 0].copy()
        watched = np.flatnonzero(self._roles != AT_END).tolist()
        self._maxima = {row: self._local_maxima(row, nodes, values[row]) for row in watched}
        self.event = np.full(len(indices), np.inf)
        self._doubt_from = np.full(len(indices), np.inf)
        if model.goal.until:
            self._find_event(nodes, values[-1])

        live = nodes[:, None] <= self.event
        for node, lane in np.argwhere(live & ~np.isfinite(states).all(axis=0))[:1]:
            raise refusals.blow_up(model, indices[lane], nodes[node])
        for row in watched:
            # `always` is not read at the start, so it may be singular there.
            since = nodes[2] if self._roles[row] == ALWAYS else nodes[0]
            node, lane = np.nonzero(~np.isfinite(values[row]))
            times, lanes, heights = self._maxima[row]
            times = np.concatenate([nodes[node], times[heights == np.inf]])
            lanes = np.concatenate([lane, lanes[heights == np.inf]])
            for bad in np.flatnonzero((times >= since) & (times <= self.event[lanes]))[:1]:
                raise self._undefined(row, lanes[bad], times[bad])

    def outcome(self, first_step_time: float, end: float) -> Outcome:
        start, count = self._model.start, len(self._lanes)
        end_time = np.minimum(self.event, end)
        readings = self._signals(end_time, self._lanes)
        ended_at_once = self.event == start
        for row, lane in np.argwhere(~np.isfinite(readings)):
            if not (self._roles[row] == ALWAYS and ended_at_once[lane]):
                raise self._undefined(row, lane, end_time[lane])
        at_first_step = self._signals(np.minimum(end_time, first_step_time), self._lanes)
        for row, (times, lanes, heights) in self._maxima.items():
            role, last = self._roles[row], end_time
            if role == UNTIL:
                last = np.full(count, end)
                readings[row] = np.fmax(readings[row], self._signals(last, self._lanes)[row])
            opening = at_first_step if role == ALWAYS else self._at_start
            readings[row] = np.fmax(readings[row], opening[row])
            inside = (times <= last[lanes]) & (
                times >= (first_step_time if role == ALWAYS else start)
            )
            np.fmax.at(readings[row], lanes[inside], heights[inside])
        readings[np.ix_(self._roles == ALWAYS, ended_at_once)] = -np.inf
        return outcome_of(self._model.goal, readings, end_time, self._doubt_from < end)

    def _signals(self, times: Floats, lanes: Integers) -> Floats:
        states = self._curves.at(times, lanes)
        # A margin that starts at exactly zero must not pick up the fit's rounding.
        for state, initial in zip(states, self._initial, strict=True):
            np.copyto(state, initial[lanes], where=times == self._model.start)
        return self._tape(times, *states, *self._parameters[:, lanes])

    def _local_maxima(
        self, row: int, nodes: Floats, values: Floats
    ) -> tuple[Floats, Integers, Floats]:
        """Their times, lanes and heights. A pole has an infinite height."""
        node, lanes = humps(values)
        times, heights = nodes[node], values[node, lanes]
        sides = [values[np.clip(node + side, 0, len(nodes) - 1), lanes] for side in (-1, 1)]
        with np.errstate(invalid="ignore"):
            drop = heights - np.fmin(*sides)
        sharp = np.argsort(-drop)[:_MOST_REFINED]
        sharp = sharp[(drop[sharp] > 1e-9 * self._model.goal.tolerance) & (heights[sharp] < np.inf)]
        times[sharp], tops = summits(
            lambda t: self._signals(t, lanes[sharp])[row], nodes, node[sharp]
        )
        pole = tops - heights[sharp] > 1e6 * np.maximum(drop[sharp], self._model.goal.tolerance)
        heights[sharp] = np.where(pole, np.inf, tops)
        return times, lanes, heights

    def _find_event(self, nodes: Floats, margins: Floats) -> None:
        goal, start = self._model.goal, self._model.start
        times, lanes, heights = self._maxima[len(self._roles) - 1]

        def first_above(levels: Floats) -> Floats:
            above, over = margins > levels, heights > levels[lanes]
            first = np.where(above.any(axis=0), nodes[above.argmax(axis=0)], np.inf)
            np.minimum.at(first, lanes[over], times[over])
            return first

        self.event = first_above(np.zeros(len(self._lanes)))
        crossing = np.flatnonzero(np.isfinite(self.event) & (self.event > start))
        high = self.event[crossing]
        low = nodes[np.searchsorted(nodes, high) - 1]
        self.event[crossing] = first_true(lambda t: self._signals(t, crossing)[-1] > 0, low, high)

        # Rounding alone can put a maximum a hair after a start that is level.
        inner = (times > start + (nodes[1] - start) / 1000) & (times < nodes[-1])
        depth = np.fmax.reduce(-margins, where=nodes[:, None] < self.event, initial=0)
        close = np.minimum(goal.tolerance, GRAZE * depth)
        near = inner & (heights >= -close[lanes]) & (times < first_above(close)[lanes])
        np.minimum.at(self._doubt_from, lanes[near], times[near])
        self._doubt_from[(margins[0] > 0) & (margins[0] <= goal.tolerance)] = start

    def _undefined(self, row: int, lane: int, time: float) -> Exception:
        goal = self._model.goal
        names = ["goal.maximize" if goal.maximize else "goal.minimize"]
        names += [f"goal.{key}: `{condition.text}`" for key, condition in goal.conditions]
        return refusals.undefined(self._model, self._indices[lane], time, names[row])
