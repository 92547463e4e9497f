"""What may be asked of an estimate. These checks need no oracle, so they come before its design."""

import math

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.model import Model

USUAL_PRECISION = 0.01
# Angles are doubles.
_FINEST = 1e-12
_FINEST_IN_TOLERANCES = 0.01


def finest_share(model: Model) -> float:
    """Half of one candidate's share tells their exact number. The usual precision always works."""
    return max(min(0.5 / model.grid.count, USUAL_PRECISION), _FINEST)


def check_share(model: Model, threshold: float | None, precision: float, confidence: float) -> None:
    _check_numbers(precision, confidence)
    if threshold is not None and model.goal.objective is None:
        raise InputError("threshold: the goal has no objective to compare. Leave it out.")
    if precision >= 1:
        raise InputError(f"precision: {precision:g} says nothing of a probability. Try 0.01.")
    if precision < (finest := finest_share(model)):
        raise InputError(
            f"precision: {precision:g} is finer than a grid of {model.grid.count:,} candidates "
            f"supports. Give {_rounded_up(finest):g} or more, or raise the candidates' `count`."
        )


def checked_for_mean(model: Model, precision: float | None, confidence: float) -> float:
    """The precision, in the objective's units. By default it is the goal's tolerance."""
    goal = model.goal
    if goal.objective is None:
        raise InputError("goal: there is no objective to average. Give `minimize` or `maximize`.")
    precision = goal.tolerance if precision is None else precision
    _check_numbers(precision, confidence)
    if precision < (finest := _FINEST_IN_TOLERANCES * goal.tolerance) * (1 - 1e-9):
        raise InputError(
            f"precision: {precision:g} is finer than the grid of the objective's values supports, "
            f"which are right to {goal.tolerance:g}. Give {_rounded_up(finest):g} or more, or "
            "tighten goal.tolerance."
        )
    return precision


def within_doubles(precision: float, span: float, *, strict: bool) -> float:
    """A mean's precision, which is raised to what an angle resolves unless it is `strict`."""
    finest = _rounded_up(_FINEST * span)
    if strict and precision < finest * (1 - 1e-9):
        raise InputError(
            f"precision: {precision:g} is finer than an objective's register that spans {span:.3g} "
            f"supports. Give {finest:g} or more."
        )
    return max(precision, finest)


def check_seed(seed: int | None) -> None:
    if seed is not None and seed < 0:
        raise InputError(f"seed: {seed} is negative. Give 0 or more, or leave it out.")


def _check_numbers(precision: float, confidence: float) -> None:
    if not 0 < precision < math.inf:
        raise InputError(f"precision: {precision:g} is not a positive number. Try 0.01.")
    if not 0 < confidence < 1:
        raise InputError(f"confidence: {confidence} is not between 0 and 1. Try 0.99.")


def _rounded_up(value: float) -> float:
    place = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / place * (1 - 1e-12)) * place
