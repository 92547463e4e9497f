"""Tighter tolerances that cost hardly more, because something else is what limits the design."""

import math
import warnings
from contextlib import suppress

from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.design.survey.double_precision_runs import Measurement, Pilot
from qlmm_qiskit.design.survey.rough_costs import mantissas
from qlmm_qiskit.design.survey.shortlist import Survey
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.problem.pins import MAX_STEPS
from qlmm_qiskit.tape.evaluator import derivative_tape

_MOST_DECADES = 4
# Each tighter request costs a whole search, which takes too long for a large model or a long run.
_MOST_STATES, _MOST_OPERATIONS = 4, 15_000
_SAME, _CLOSE = 1.04, 1.2


def tighter_requests(
    request: Request, analysis: Analysis, survey: Survey
) -> tuple[list[tuple[Request, Analysis]], bool]:
    """Up to two at whole decades, so that looser requests meet at the same ones.

    Also whether the first costs no more than the request itself.
    """
    usual, pins = survey.usual, request.pins
    if usual is None or pins.local_error or request.steps or not analysis.exhaustive:
        return [], False
    operations = usual.steps * len(derivative_tape(request.model).code)
    if len(request.model.states) > _MOST_STATES or operations > _MOST_OPERATIONS:
        return [], False
    own, decade = _cost(analysis, usual), math.ceil(math.log10(request.model.goal.tolerance) - 1e-9)
    same, close = [], []
    for power in range(decade - 1, decade - 1 - _MOST_DECADES, -1):
        cost, document = math.inf, request.problem.document
        document["goal"]["tolerance"] = float(f"1e{power}")
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            tighter = Request(Problem(**document))
            sample = Analysis(tighter.model, analysis.witnesses, analysis.headroom)
            most = min(2 * usual.steps, MAX_STEPS)
            least = survey.least_steps(usual.method)
            if found := Pilot(tighter, sample).measure(usual.method, usual.steps, least, most):
                cost = _cost(sample, found)
        if cost > own * _CLOSE:
            break
        if cost <= own * _SAME:
            same = [(tighter, sample)]
        else:
            close = [(tighter, sample)]
            break
    return same + close, bool(same)


def _cost(analysis: Analysis, found: Measurement) -> float:
    return found.fewest_steps * sum(mantissas(analysis, found, floats=False))
