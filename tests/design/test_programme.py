"""SCIP's optimum against a search of every point, with the paper's formulas written out again."""

import itertools
import math

import pytest

from qlmm_qiskit.design.programme import solver
from qlmm_qiskit.design.programme.constraints import ErrorLimit, Line, Option, Setting, Unknowns
from qlmm_qiskit.design.request import Method
from qlmm_qiskit.methods import Multistep
from qlmm_qiskit.problem.pins import FormatPins

SCALE = 1e5


def option(alpha, least_steps, truncation, gains, cost):
    error = ErrorLimit(truncation, 2, dict(enumerate(gains)), growth=0.5)
    method = Method(Multistep.from_alpha(alpha), (None,) * len(gains))
    return Option(
        method, 40, least_steps, (error,), Line(50, cost, 0), Line(900, 7, 0), Line(12, 0.5, 0)
    )


def setting(count, floats, fewest_qubits, cap=None):
    return Setting(
        floats,
        1.0,
        ((-1.0, 2.0),) * count,
        (2.0,) * count,
        (30.0,) * count,
        "qubits" if fewest_qubits else "toffoli",
        cap,
        False,
    )


def best_of(chosen, options, pins):
    found = (solver.solve(chosen, each, pins, None, 1.0, SCALE) for each in options)
    return min(filter(None, found), key=lambda each: each.objective)


def objective(each, steps, mantissas, places, state, garbage, chosen):
    (limit,), more = each.errors, steps / 40
    error = limit.truncation / more**2 + more**0.5 * sum(
        limit.gains[d] * p for d, p in enumerate(places)
    )
    qubits = state + steps * garbage + 12 + 0.5 * sum(mantissas)
    cost = (steps * (50 + each.step_cost.slope * sum(mantissas)) + 900 + 7 * sum(mantissas)) / SCALE
    if error > 1 or steps < each.least_steps or qubits > (chosen.cap or math.inf):
        return math.inf
    return qubits + 0.5 * cost if chosen.objective == "qubits" else 1000 * cost


@pytest.mark.parametrize(("fewest_qubits", "cap"), [(True, None), (False, None), (False, 190)])
def test_fixed_point(fewest_qubits, cap):
    options = [
        option([-0.5, -0.25, -0.25], 20, 0.6, (900, 60), 30),
        option([-0.75, -0.5, 0.25], 55, 0.9, (2000, 150), 45),
        option([-0.25, 0, -0.75], 12, 0.8, (700, 50), 20),
    ]
    chosen = setting(2, False, fewest_qubits, cap)
    least = min(
        objective(
            each,
            steps,
            m,
            [2.0 ** (2 - bits) for bits in m],
            3 * sum(m),
            -2 * math.log2(each.factor(0)),
            chosen,
        )
        for each, steps in itertools.product(options, range(12, 161))
        for m in itertools.product(range(6, 24), repeat=2)
    )
    found = best_of(chosen, options, [FormatPins()] * 2)
    assert found.proved
    assert found.objective == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("fewest_qubits", [True, False])
def test_floats(fewest_qubits):
    options = [
        option([-0.5, -0.25, -0.25], 20, 0.6, (900,), 30),
        option([-0.25, 0, -0.75], 12, 0.3, (700,), 20),
    ]
    chosen, least = setting(1, True, fewest_qubits), math.inf
    for each, steps, mantissa, exponent, margin, top in itertools.product(
        options, range(12, 120), range(10, 24), range(1, 4), range(1, 4), range(1, 6)
    ):
        # The largest bias that does not overflow suits every other constraint best.
        smallest, move, kept = 2 ** (top + 1) - 3, 3 * 30 / steps, each.factor(0)
        bottom = 2.0 ** (top + 1 - 2**exponent)
        appendix_a = (kept * (2**margin + 1) - 1) * smallest >= move and margin < 2**exponent
        if appendix_a and min(kept * smallest, (1 - kept) * smallest - move) >= bottom:
            garbage, place = margin + math.floor(math.log2(margin)) + 3, 2.0 ** (top + 1 - mantissa)
            state = 3 * (mantissa + exponent)
            least = min(least, objective(each, steps, [mantissa], [place], state, garbage, chosen))
    found = best_of(chosen, options, [FormatPins()])
    assert found.proved
    assert found.objective == pytest.approx(least, rel=1e-6)


def test_the_check_outside_the_solver_rejects_a_broken_constraint():
    each, chosen = option([-0.5, -0.25, -0.25], 20, 0.6, (900,), 30), setting(1, False, True)

    def checked(steps, bits):
        return solver.evaluate(
            chosen, each, Unknowns(steps, [bits], [], [], [], [], [], 0, 0.0), 1.0, SCALE
        )

    assert checked(40, 16) is not None
    assert checked(40, 12) is None
    assert checked(19, 40) is None
    assert solver.solve(chosen, each, [FormatPins(bits=8)], None, 1.0, SCALE) is None
