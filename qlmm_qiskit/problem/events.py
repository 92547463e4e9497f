"""Settle the switches in the equations that change only at the goal's event."""

import math
from contextlib import suppress
from dataclasses import replace

from sympy import Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.model import TIME, Model


def up_to_the_event(model: Model) -> Model:
    """The same model until its event, and a smooth one through it.

    Under `-sign(v)` until `v <= 0`, v sticks at zero, and no solver could tell if it got there.
    """
    if model.goal.until is None:
        return model
    margin = _terms(model.goal.until.margin)
    start = {TIME: algebra.number(model.start)} | {s.symbol: s.initial for s in model.states}
    with suppress(InputError):
        # From a margin of zero, it is the switch that decides which way the solution leaves.
        if algebra.substitute(model.goal.until.margin, start).is_zero:
            return model

    def sign_before(switch: Expr) -> int:
        terms = _terms(switch)
        if not terms or terms.keys() != margin.keys():
            return 0
        first, *ratios = (terms[term] / margin[term] for term in terms)
        same = all(math.isclose(first, ratio, rel_tol=1e-14) for ratio in ratios)
        return same * (-1 if first > 0 else 1)

    states = tuple(
        replace(state, derivative=algebra.substitute(state.derivative, {}, sign_before))
        for state in model.states
    )
    return model if states == model.states else replace(model, states=states)


def _terms(expression: Expr) -> dict[Expr, float]:
    """The coefficient of each term of a sum, or of a multiple of one."""
    factor, rest = algebra.split_coefficient(expression)
    parts = map(algebra.split_coefficient, rest.args if rest.is_Add else [rest])
    return {term: factor * weight for weight, term in parts if factor * weight}
