"""Turn a run backwards in time into one forwards in -t, which is all that later stages know."""

from dataclasses import replace

from sympy import Expr

from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.model import TIME, Condition, Jump, Model


def forwards(model: Model) -> Model:
    """The model itself if its time rises."""
    if model.start < model.end:
        return model
    goal = model.goal
    states = [
        replace(each, derivative=algebra.negate(_mirrored(each.derivative)))
        for each in model.states
    ]
    jumps = [Jump(0.0 - each.time, tuple(map(_mirrored, each.values))) for each in model.jumps]
    sums = [
        replace(
            each,
            expression=_mirrored(each.expression),
            times=tuple(0.0 - time for time in reversed(each.times)),
            rows=each.rows[::-1],
        )
        for each in goal.sums
    ]
    goal = replace(
        goal,
        objective=None if goal.objective is None else _mirrored(goal.objective),
        always=tuple(map(_condition, goal.always)),
        at_end=tuple(map(_condition, goal.at_end)),
        until=goal.until and _condition(goal.until),
        sums=tuple(sums),
        maxima=tuple(replace(each, expression=_mirrored(each.expression)) for each in goal.maxima),
    )
    return replace(
        model,
        states=tuple(states),
        start=0.0 - model.start,
        end=0.0 - model.end,
        goal=goal,
        jumps=tuple(reversed(jumps)),
        backwards=True,
    )


def _mirrored(expression: Expr) -> Expr:
    if TIME not in algebra.symbols_in(expression):
        return expression
    return algebra.substitute(expression, {TIME: algebra.negate(TIME)})


def _condition(condition: Condition) -> Condition:
    return replace(condition, margin=_mirrored(condition.margin))
