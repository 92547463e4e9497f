"""The shipped problems give their true answers."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlmm_qiskit import Problem, compile_oracle, find_best
from tests.oracles import CIRCUITS, example

pytestmark = pytest.mark.slow


def solved(name, **design):
    oracle = compile_oracle(example(name), **design)
    return oracle, find_best(oracle, seed=1)


def test_the_published_spring():
    oracle, answer = solved("spring_damper_paper")
    assert (oracle.design.adders, oracle.design.steps) == ("qft", 112)
    assert answer.best == {"c": 13}
    assert answer.value == pytest.approx(3.11e-4, abs=1e-5)
    assert answer.verification.max_error["x"] == pytest.approx(6.4e-4, abs=1e-5)


def test_the_published_projectile():
    oracle, answer = solved("ballistic_paper")
    assert (oracle.design.adders, oracle.design.steps) == ("qft", 146)
    assert answer.best == {"angle": 45}
    assert answer.value == pytest.approx(162.63, abs=0.1)
    assert answer.verification.max_error["y"] < 0.6


def test_the_spring_fits_200_qubits():
    oracle, answer = solved("spring_damper")
    assert answer.best == {"c": 13}
    assert oracle.circuit().num_qubits <= 200


def test_few_toffolis_and_a_million_candidates_cost_little_more():
    few, answer = solved("spring_damper", objective="toffoli", max_qubits=350)
    assert answer.best == {"c": 13}
    assert few.num_qubits <= 350
    assert few.footprint.cost.toffoli <= 160_000

    many, answer = solved("spring_damper_million", objective="toffoli", alpha=[-0.25, -0.5, -0.25])
    assert 11.37 <= answer.best["c"] <= 12.65
    assert answer.verification.checked == 2**20
    assert answer.oracle_calls < 2**20 / 50
    assert many.footprint.cost.toffoli <= 4 * few.footprint.cost.toffoli


@pytest.mark.usefixtures("little_polishing")
def test_the_long_spring():
    oracle, answer = solved("spring_damper_long")
    assert (answer.best, oracle.design.steps) == ({"c": 13}, 1120)
    assert oracle.num_qubits <= 1000
    assert oracle.footprint.cost.toffoli <= 10_000_000


@pytest.mark.usefixtures("little_polishing", "few_methods")
def test_our_float_design_is_narrower_than_the_published_one():
    oracle, answer = solved("spring_damper", numbers="float", adders="qft")
    assert answer.best == {"c": 13}
    assert answer.verification.max_error["x"] <= 6.5e-4
    assert oracle.num_qubits <= compile_oracle(example("spring_damper_paper")).num_qubits


def test_the_projectile_fits_156_qubits():
    oracle, answer = solved("ballistic")
    assert answer.best == {"angle": 45}
    assert answer.value == pytest.approx(1600 / 9.8, abs=0.1)
    assert oracle.num_qubits <= 156


def test_the_projectiles_answer_does_not_depend_on_the_step():
    formats = {name: {"bits": 20} for name in "xyw"}
    for step in np.linspace(0.04, 0.05, 41):
        _, answer = solved("ballistic", step=float(step), alpha=[-1, 0], formats=formats)
        assert answer.best == {"angle": 45}


@pytest.mark.usefixtures("little_polishing", "few_methods")
def test_baseball():
    _, answer = solved("baseball")
    assert answer.best == {"angle": 41}
    assert answer.value == pytest.approx(100.117, abs=0.1)


def test_epidemic():
    assert solved("epidemic")[1].best == {"vaccinated": 0.38}


@pytest.mark.usefixtures("little_polishing", "few_methods")
def test_pendulum():
    assert 1.7 <= solved("pendulum")[1].best["ω"] <= 2.1


@pytest.mark.usefixtures("little_polishing", "few_methods")
def test_quarter_car_on_a_coarser_grid():
    document = example("quarter_car").document
    document["candidates"] = {
        "k": {"start": 10000, "stop": 40000, "count": 7},
        "c": {"start": 500, "stop": 3500, "count": 25},
    }
    answer = find_best(compile_oracle(type(example("quarter_car"))(**document), k=2), seed=1)
    assert answer.best == {"k": 40000, "c": 1125}
    assert answer.value == pytest.approx(11.1, abs=0.1)


def test_a_fit_takes_few_toffolis():
    oracle, answer = solved("fit_decay", objective="toffoli", max_qubits=300)
    t, y = np.loadtxt(CIRCUITS / "fit_decay.csv", delimiter=",", skiprows=1).T
    rates = np.linspace(1, 4, 32)
    sums = ((2 * np.exp(-rates[:, None] * t) - y) ** 2).sum(axis=1)
    assert answer.best["k"] == pytest.approx(rates[sums.argmin()])
    assert answer.value == pytest.approx(sums.min(), abs=2e-4)
    assert oracle.footprint.cost.toffoli <= 300_000


def test_a_hundred_times_the_rows_take_thirty_more_qubits_at_most():
    few, answer = solved("fit_decay")
    # The rows are at tenths of the run, so steps that land on them spare the interpolation.
    assert few.design.steps % 10 == 0
    t = np.linspace(0.002, 1, 500)
    document = example("fit_decay").document
    document["data"] = {"t": t, "y": 2 * np.exp(-2.55 * t) + 0.015 * np.sin(997 * t)}
    document["goal"]["tolerance"] *= 100
    many = compile_oracle(Problem(**document))
    assert find_best(many, seed=1).best == answer.best
    assert many.num_qubits <= few.num_qubits + 30


def rocket(t, y, p):
    speed = np.hypot(y[0], y[1])
    push = (219000 - 0.5 * 1.225 * np.exp(-y[2] / 8500) * speed**2 * 0.339) / (13500 - 72 * t)
    return [push * y[0] / speed, push * y[1] / speed - 9.81, y[1]]


def rabi(t, y, p):
    drive = p[0] * np.sin(np.pi * t / 20) ** 2
    return -1j * np.array([[0, drive], [drive, 0.05]]) @ y


def tank(t, y, p):
    inflow = np.interp(t, [0, 1, 3, 5, 8, 12], [8, 15, 48, 37, 10, 8])
    return (inflow - p[0] * np.sqrt(abs(y))) / 40


def pid(t, y, p):
    return [y[1], y[2], p[0] * (1 - y[0]) + p[1] * y[3] - y[:3] @ [1, 3, 3], 1 - y[0]]


# For each: f(t, y, p), y(0), the times, the grid, and the objective to minimise from t, y and p.
TYPED_AS_PEOPLE_HAVE_THEM = {
    "tank": (
        tank,
        lambda p: [0.5],
        (0, 12),
        [np.linspace(5, 35, 16)],
        lambda t, y, p: p[0] if y.max() <= 2 else np.inf,
    ),
    "pid": (
        pid,
        lambda p: [0, 0, 0, 0],
        (0, 30),
        [np.geomspace(0.25, 32, 8), [0.1, 0.2, 0.4, 0.8]],
        lambda t, y, p: np.trapezoid(t * abs(1 - y[0]), t) if abs(1 - y[0]).max() < 1.5 else np.inf,
    ),
    "rabi": (
        rabi,
        lambda p: [1 + 0j, 0],
        (0, 20),
        [np.linspace(0.02, 0.32, 16)],
        lambda t, y, p: -(abs(y[1, -1]) ** 2),
    ),
    "rocket": (
        rocket,
        lambda p: [68 * np.sin(np.radians(p[0])), 68 * np.cos(np.radians(p[0])), 335],
        (10, 140),
        [np.linspace(1, 8, 8)],
        lambda t, y, p: abs(np.degrees(np.arctan2(y[1, -1], y[0, -1])) - 30),
    ),
}


@pytest.mark.parametrize("name", TYPED_AS_PEOPLE_HAVE_THEM)
@pytest.mark.usefixtures("little_polishing", "few_methods")
def test_data_integrals_and_complex_states_agree_with_scipy(name):
    slope, start, span, axes, objective = TYPED_AS_PEOPLE_HAVE_THEM[name]
    t = np.linspace(*span, 6001)
    scores = {
        p: objective(t, solve_ivp(slope, span, start(p), args=(p,), t_eval=t, rtol=1e-8).y, p)
        for p in itertools.product(*axes)
    }
    oracle, answer = solved(name)
    best = min(scores, key=scores.get)
    assert tuple(answer.best.values()) == pytest.approx(best)
    tolerance = oracle.problem.model.goal.tolerance
    assert answer.value == pytest.approx(abs(scores[best]), abs=tolerance)


def reactor(y, coolant):
    rate = 7.2e10 * np.exp(-8750 / y[1]) * y[0]
    return [1 - y[0] - rate, 350 - y[1] + 209 * rate + 2.09 * (coolant - y[1])]


# For each: f(y, p), y(0), and the objective to minimise, which is infinite if p is infeasible.
MODELS = {
    "dosing": (
        lambda y, p: [-1.2 * y[0], 1.2 * y[0] / 30 - 1.5 * y[1] / (4 + y[1])],
        lambda p: [p, 0],
        lambda y, p: p if y[1].max() <= 20 and y[1, -1] >= 4 else np.inf,
    ),
    "rlc": (
        lambda y, p: [y[1], (5 - p * y[1] - y[0] / 1e-6) / 0.01],
        lambda p: [0, 0],
        lambda y, p: -y[0, -1] if y[0].max() <= 5.1e-6 else np.inf,
    ),
    "orbit": (
        lambda y, p: [*y[2:], *(-y[:2] / np.hypot(*y[:2]) ** 3)],
        lambda p: [1, 0, 0, p],
        lambda y, p: (y[0, -1] + 1.5) ** 2 + y[1, -1] ** 2,
    ),
    "reactor": (
        reactor,
        lambda p: [0.9, 315],
        lambda y, p: y[0, -1] if y[1].max() <= 326 else np.inf,
    ),
    "fishery": (
        lambda y, p: [(1.1 - 0.4 * y[1] - p) * y[0], (0.1 * y[0] - 0.4) * y[1]],
        lambda p: [10, 2],
        lambda y, p: y[1].max() if y[1].min() > 0.7 else np.inf,
    ),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.usefixtures("little_polishing", "few_methods")
def test_models_from_other_fields_agree_with_scipy(name):
    slope, start, objective = MODELS[name]
    model = example(name).model
    times = np.linspace(model.start, model.end, 2001)

    def score(p):
        options = {"t_eval": times, "rtol": 1e-9, "atol": 1e-14}
        return objective(
            solve_ivp(lambda t, y: slope(y, p), times[[0, -1]], start(p), **options).y, p
        )

    best = min(model.grid.values(np.arange(model.grid.count))[0], key=score)
    assert list(solved(name)[1].best.values()) == pytest.approx([best])
