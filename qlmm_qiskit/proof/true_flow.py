"""Enclose the true solutions over boxes, and what the goal makes of them.

It is Taylor's method with Lagrange's remainder, taken over a rough enclosure of each step that
passes the test of Corliss and Rihm. Its steps owe nothing to the design's.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from operator import itemgetter

import numpy as np
import sympy

from qlmm_qiskit.problem.model import TIME, Goal, Model, State, Sum
from qlmm_qiskit.proof.candidate_boxes import Boxes
from qlmm_qiskit.proof.decisions import LeastMargin, Readings
from qlmm_qiskit.proof.taylor_models import (
    ROUNDING,
    Flags,
    Floats,
    NoRule,
    TaylorModel,
    basis_of,
    combination,
    joined,
)
from qlmm_qiskit.proof.taylor_series import Series, check_rules
from qlmm_qiskit.tape.evaluator import model_inputs

_ORDER = 10
_STEP_ERROR = 1e-9
"""The remainder that a step aims at, as a share of the largest state so far."""
_FEWEST_STEPS, _MOST_STEPS = 4, 2048
_MOST_READINGS = 64
"""Of an `always` margin in one step."""
_UNDERSTOOD = {
    *("states", "start", "end", "grid", "goal", "backwards"),
    *("tolerance", "objective", "maximize", "always", "at_end", "sums"),
    *("name", "symbol", "derivative", "initial", "accuracy", "bounds"),
}

Values = Mapping[sympy.Expr, TaylorModel]


@dataclass(frozen=True)
class Truth:
    objective: TaylorModel | None
    states: dict[int, TaylorModel]
    """Those with an accuracy, shaped (time, box)."""


def check_model(model: Model) -> None:
    """Refuse what has no rule, before any work."""
    goal = model.goal
    refused = {
        "the event `until`": goal.until,
        "a peak": goal.peak or goal.maxima,
        "an input in pieces": any(each.piece_of for each in model.grid.parameters),
        "a problem with no candidates": not model.grid.parameters,
    }
    # A feature that this file has never heard of must not be proved by being overlooked.
    parts: list[Model | Goal | State] = [model, goal, *model.states]
    for part in parts:
        unread = (each.name for each in fields(part) if each.name not in _UNDERSTOOD)
        refused |= {name.replace("_", " "): getattr(part, name) for name in unread}
    for name in filter(refused.get, refused):
        raise NoRule(name)
    known = set(model_inputs(model))
    for state in model.states:
        check_rules(state.derivative, f"the equation of {state.name}", switches=False)
        check_rules(state.initial, f"the initial value of {state.name}")
        for symbol in state.derivative.free_symbols - known:
            raise NoRule(f"{symbol} in the equation of {state.name}")
    read = [each.margin for _, each in goal.conditions] + [each.expression for each in goal.sums]
    for expression in read + [goal.objective] * (goal.objective is not None):
        check_rules(expression, "the goal")


class _Step:
    """The solution's series at one time, and a rough one that holds at any time in the step."""

    def __init__(
        self, model: Model, values: Values, fine: Series, start: float, end: float
    ) -> None:
        self.start, self.end, self._fine = start, end, fine
        size, self._boxes = end - start, len(fine(TIME).radius)
        trial = {symbol: _with_centres(value) for symbol, value in values.items()}
        like, swept = next(iter(trial.values())), {}
        share = like.interval(0, 1)
        for symbol in (state.symbol for state in model.states):
            moves = [(size**k, _with_centres(fine(symbol, k)) * share) for k in range(1, _ORDER)]
            swept[symbol] = combination([(1.0, trial[symbol]), *moves])
        # A state that is still at rest needs room for what the others may do to it.
        room = 1e-6 * np.max([each.magnitude for each in swept.values()], axis=0) + 1e-60
        trial |= {symbol: each.widened(each.spread / 8 + room) for symbol, each in swept.items()}
        self._rough = _series(model, trial, like.interval(start, end), _ORDER)
        rests = np.array([self._rough(each, _ORDER).magnitude * size**_ORDER for each in swept])
        # The solution stays in the trial intervals if the remainder takes only half of their room.
        rooms = np.array([each.spread / 8 + room for each in swept.values()])
        self._holds, steers = np.split((rests < rooms / 2).all(axis=0), 2)
        self.remainders = np.where(steers, rests[:, self._boxes :].max(axis=0), np.inf)
        """At the centres, which choose the step, so that a box that is too wide does not."""

    def _throughout(self, expression: sympy.Expr, k: int) -> tuple[Floats, Floats]:
        low, high = (end[: self._boxes] for end in self._rough(expression, k).bounds)
        return np.where(self._holds, low, -np.inf), np.where(self._holds, high, np.inf)

    def _coefficients(self, expression: sympy.Expr) -> list[TaylorModel]:
        known = [self._fine(expression, k) for k in range(_ORDER)]
        return [*known, known[0].interval(*self._throughout(expression, _ORDER))]

    def at_end(self, expression: sympy.Expr) -> TaylorModel:
        size = self.end - self.start
        return combination([(size**k, c) for k, c in enumerate(self._coefficients(expression))])

    def at(self, expression: sympy.Expr, times: Floats) -> TaylorModel:
        """Shaped (time, box)."""
        since = (times - self.start)[:, None]
        terms = enumerate(map(joined, zip(self._coefficients(expression))))
        return combination([(since**k, c) for k, c in terms])

    def watch(self, margin: sympy.Expr, finest: float) -> Readings:
        size, bends = self.end - self.start, [*enumerate(self._coefficients(margin))][2:]
        rising = sum(k * (k - 1) * size**k * c.bounds[1].clip(0) for k, c in bends)
        worst = np.max(rising, where=np.isfinite(rising), initial=0)
        count = min(math.ceil(math.sqrt(worst / 8 / finest)) + 1, _MOST_READINGS)
        times = np.linspace(self.start, self.end, count + 1)
        # A curve lies below its chord by at most an eighth of its bend; a kink has only its range.
        sag = rising * (np.diff(times).max() / size) ** 2 / 8 * (1 + ROUNDING)
        return Readings(self.at(margin, times), sag, *self._throughout(margin, 0))


def _series(model: Model, values: Values, time: TaylorModel, order: int) -> Series:
    known = {symbol: [value] for symbol, value in values.items()}
    series = Series(known | {TIME: [time, time.interval(1, 1)]})
    for k in range(order):
        slopes = [series(state.derivative, k) * (1 / (k + 1)) for state in model.states]
        for state, slope in zip(model.states, slopes, strict=True):
            known[state.symbol].append(slope)
    return series


def _with_centres(value: TaylorModel) -> TaylorModel:
    """The boxes as plain intervals, and then their centres."""
    centre = np.where(np.isfinite(value.magnitude), value.centre, np.nan)
    return TaylorModel.between(basis_of(0), *(np.append(end, centre) for end in value.bounds))


def _steps(model: Model, parameters: Values) -> Iterator[_Step]:
    like, span = next(iter(parameters.values())), model.end - model.start
    start = Series({TIME: [like.interval(model.start, model.start)]} | _constant(parameters))
    states = {state.symbol: start(state.initial) for state in model.states}
    time, size, scale, symbols = model.start, span / 16, np.zeros(like.radius.shape), 0
    while time < model.end:
        states = {key: each.named(symbols + at) for at, (key, each) in enumerate(states.items())}
        symbols, values = symbols + len(states), {**parameters, **states}
        fine = _series(model, values, like.interval(time, time), _ORDER - 1)
        alive = np.all([np.isfinite(each.magnitude) for each in states.values()], axis=0)
        while True:
            end = model.end if time + 1.1 * size >= model.end else time + size
            step = _Step(model, values, fine, time, end)
            reached = {symbol: step.at_end(symbol) for symbol in states}
            sizes = [abs(each.centre) for each in (*states.values(), *reached.values())]
            largest = np.fmax.reduce([scale + 1e-30, *sizes])
            excess = np.max(step.remainders / largest / _STEP_ERROR, where=alive, initial=1e-9)
            shortest = size <= span / _MOST_STEPS
            size *= np.clip(0.85 * np.nan_to_num(excess, nan=np.inf) ** (-1 / _ORDER), 0.4, 2)
            size = min(max(size, span / _MOST_STEPS), span / _FEWEST_STEPS)
            if excess <= 4 or shortest:
                break
        yield step
        time, states, scale = end, reached, largest


def _constant(values: Values) -> dict[sympy.Expr, Sequence[TaylorModel]]:
    return {symbol: [value] for symbol, value in values.items()}


@np.errstate(all="ignore")
def truth_over(model: Model, boxes: Boxes, times: Floats, margin: LeastMargin) -> Truth:
    """States with an accuracy are given at `times`, and `margin` takes in every condition."""
    goal, grid = model.goal, model.grid
    parameters = {p.symbol: boxes.parameter(at, p) for at, p in enumerate(grid.parameters)}
    wanted: dict[int, list[TaylorModel]] = {
        at: [] for at, state in enumerate(model.states) if state.accuracy
    }
    totals = {each.symbol: boxes.index(0).interval(0, 0) for each in goal.sums}
    for step in _steps(model, parameters):
        for at, parts in wanted.items():
            if (inside := _inside(model, step, times)).any():
                parts.append(step.at(model.states[at].symbol, times[inside]))
        for condition in goal.always:
            margin.watch(condition, step.watch(condition.margin, goal.tolerance / 64))
        for each in goal.sums:
            if (inside := _inside(model, step, np.array(each.times))).any():
                totals[each.symbol] += _rows(model, step, parameters, each, inside)
    ends = {state.symbol: step.at_end(state.symbol) for state in model.states}
    ends[TIME] = boxes.index(0).interval(model.end, model.end)
    at_end = Series(_constant(parameters | ends | totals))
    for condition in goal.always + goal.at_end:
        margin.read(joined([at_end(condition.margin)]))
    objective = None if goal.objective is None else at_end(goal.objective).anonymous()
    return Truth(objective, {at: joined(parts) for at, parts in wanted.items()})


def _inside(model: Model, step: _Step, times: Floats) -> Flags:
    after = (times > step.start) | (step.start == model.start)
    return after & ((times <= step.end) | (step.end == model.end))


def _rows(model: Model, step: _Step, parameters: Values, total: Sum, inside: Flags) -> TaylorModel:
    """A sum's rows within one step."""
    times = np.array(total.times)[inside]
    values = {state.symbol: step.at(state.symbol, times) for state in model.states}
    like = values[model.states[0].symbol]
    values |= {symbol: joined([each] * len(times)) for symbol, each in parameters.items()}
    columns = zip((TIME, *total.columns), (times, *np.array(total.rows)[inside].T), strict=True)
    values |= {symbol: like.interval(each[:, None], each[:, None]) for symbol, each in columns}
    terms = Series(_constant(values))(total.expression)
    rows = [terms.rearranged(itemgetter((..., row, slice(None)))) for row in range(len(times))]
    return combination([(1.0, each) for each in rows])
