"""What a measured method would roughly cost, which is good enough to rank methods by."""

import math

import numpy as np

from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.nonlinearity import nonlinear_work
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.design.scoring import Aim, merit
from qlmm_qiskit.design.survey import catalogue
from qlmm_qiskit.design.survey.double_precision_runs import Measurement

# The additions that a product of two registers takes for each bit, with its clearing.
_PRODUCT = 0.7


def mantissas(analysis: Analysis, found: Measurement, floats: bool) -> tuple[int, ...]:
    """Widths at which rounding takes about what the method's own error leaves."""
    share = max(1 - found.truncation, 0.1) / len(found.gains)
    bits = np.log2(analysis.spans * found.gains / share) + 0.5 + floats
    return tuple(int(each) for each in np.clip(np.ceil(bits), 6, 50))


def rough_merit(request: Request, analysis: Analysis, aim: Aim, found: Measurement) -> float:
    state, garbage, gates = _estimate(request, found, mantissas(analysis, found, request.floats))
    # Leftovers past the cap are recomputed, and more than once if there is little room.
    room = max((aim.cap or math.inf) - 1.4 * state - 30, 1)
    gates *= 1 if garbage <= room else 2 + garbage * state / room**2
    others = math.log2(gates) if aim.lean else state / 2 + 20
    return float(merit(aim.objective, state + garbage + others, gates))


def _estimate(
    request: Request, found: Measurement, bits: tuple[int, ...]
) -> tuple[float, float, float]:
    """State qubits, leftovers and gates."""
    method, steps = found.method, request.steps or found.fewest_steps
    state = garbage = gates = 0.0
    for each, width, unknown in zip(method.each, bits, request.model.states, strict=False):
        oldest = abs(each.alpha[0])
        state += each.k * width
        packing = oldest.denominator.bit_length() - 2 if oldest.numerator > 1 else 0
        lost = -math.log2(oldest) if oldest else width
        garbage += steps * (3 * lost + 1 if request.floats else lost)
        slope = 1.5 if unknown.derivative.is_Atom else 3 if request.scatters(method) else 6
        additions = catalogue.digits(each) + 3 * packing + slope * sum(map(bool, each.beta))
        gates += steps * width * additions * (2 if method.implicit else 1)
    if method.main and not request.floats:
        each_step = max(sum(map(bool, each.beta)) for each in method.each)
        evaluations = steps * (1 if request.scatters(method) else each_step)
        evaluations += (method.k - 1) * min(method.order, 3)
        gates += evaluations * nonlinear_work(request.model) * _PRODUCT * np.mean(bits) ** 2
    return state, garbage, gates or 1.0
