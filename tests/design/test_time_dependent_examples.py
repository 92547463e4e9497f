"""Pulses, doses, controls and stiff rates: true answers at a cost that follows the problem."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from qlmm_qiskit import Problem, compile_oracle, count_resources, find_best
from qlmm_qiskit.backends.export import dumps_qasm
from tests.oracles import example

pytestmark = pytest.mark.slow


def infusion(dose):
    rate, starts = 3.75 / 72.8, np.arange(0, 48, 12)
    amount = dose / 0.05 / rate * np.expm1(rate * 0.05) * np.exp(-rate * (48 - starts)).sum()
    return dose if amount / 72.8 >= 2 else np.inf


def tablets(dose):
    since = 72 - np.arange(0, 72, 12)
    blood = dose * 1.1 / (1.1 - 0.09) * (np.exp(-0.09 * since) - np.exp(-1.1 * since)).sum()
    return dose if blood >= 120 else np.inf


def kinetics(back):
    matrix = np.array([[-1, back, 0], [1, -back - 3, 0], [0, 3, 0]])
    return abs(expm(10 * matrix)[2, 0] - 0.5)


def heat(conductivity):
    matrix = 256 * conductivity * (np.eye(15, k=1) + np.eye(15, k=-1) - 2 * np.eye(15))
    steady = np.arange(15, 0, -1) / 16
    return conductivity if (steady - expm(matrix) @ steady)[7] >= 0.45 else np.inf


# For each: the objective to minimise, its grid, and the most qubits and Toffolis.
CASES = {
    "infusion": (infusion, np.linspace(50, 400, 8), 400, 100_000),
    "late_pulse": (lambda a: -(np.sin(a * np.pi**0.5) ** 2), np.linspace(0.1, 1.5, 8), 500, 10**6),
    "square_wave": (lambda w: np.cos(1.5 * w), np.linspace(0.1, 3.1, 16), 500, 300_000),
    "tablets": (tablets, np.linspace(50, 400, 15), 600, 300_000),
    "kinetics": (kinetics, np.geomspace(2, 2000, 16), 2500, 5 * 10**6),
}


@pytest.mark.parametrize("name", CASES)
def test_the_answer_is_right_and_cheap(name):
    objective, grid, qubits, toffolis = CASES[name]
    oracle = compile_oracle(example(name), objective="volume", k=3)
    answer, best = find_best(oracle, seed=1), min(grid, key=objective)
    assert list(answer.best.values()) == pytest.approx([best])
    tolerance = oracle.problem.model.goal.tolerance
    assert abs(answer.value) == pytest.approx(abs(objective(best)), abs=tolerance)
    assert oracle.num_qubits <= qubits
    assert oracle.footprint.cost.toffoli <= toffolis


def test_a_stiff_rod_takes_few_steps():
    oracle = compile_oracle(example("heat"), alpha=[0.25, -0.25, -1], implicit=1.0)
    best = min(np.geomspace(0.05, 6.4, 8), key=heat)
    assert find_best(oracle, seed=1).best == {"κ": pytest.approx(best)}
    # An explicit method's stability needs thousands: the fastest rate is 6,490.
    assert oracle.design.steps < 300


def swing_up(pieces):
    document = example("swing_up").document
    document["candidates"]["push"]["pieces"] = pieces
    return Problem(**document)


def test_the_best_pushes_swing_as_high_as_scipy_says():
    def height(pushes):
        y = [0, 0]
        for push in pushes:

            def slope(_, y, push=push):
                return [y[1], 0.25 * push - 0.1 * y[1] - np.sin(y[0])]

            y = solve_ivp(slope, (0, 10 / len(pushes)), y, rtol=1e-8, atol=1e-10).y[:, -1]
        return y[0]

    answer = find_best(compile_oracle(swing_up(5), alpha=[-0.5, -0.5, 0]), seed=1)
    every = [[1 if index >> bit & 1 else -1 for bit in range(5)] for index in range(32)]
    assert height(answer.best["push"]) == pytest.approx(max(map(height, every)), abs=0.02)
    assert answer.value == pytest.approx(height(answer.best["push"]), abs=0.01)


def test_sixty_pieces_are_built_counted_and_exported_with_a_guard():
    formats = {name: {"bits": 16} for name in ("θ", "θ'")}
    oracle = compile_oracle(swing_up(60), alpha=[-0.5, -0.5, 0], steps=180, formats=formats)
    assert oracle.design.guarded
    assert len(oracle.layout().qubits("candidate")) == 60
    assert count_resources(oracle).toffoli == oracle.footprint.cost.toffoli
    assert len(dumps_qasm(oracle.circuit(1.3))) < 50e6
