import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import load
from qlmm_qiskit.reference import Reference

pytestmark = pytest.mark.filterwarnings("error")

CIRCUITS = Path(__file__).parents[2] / "circuits"


def sweep(start, stop, count=1000):
    return {"start": start, "stop": stop, "count": count}


@pytest.mark.parametrize(
    ("name", "best", "value"),
    [
        ("spring_damper", 13, 2.994e-4),
        ("ballistic", 45, 1600 / 9.8),
        ("baseball", 41, 100.117),
        ("epidemic", 0.38, 0.38),
    ],
)
def test_the_examples_have_their_known_answers(name, best, value):
    model = load(CIRCUITS / f"{name}.toml").model
    reference, indices = Reference(model, model.end / 100, 100), model.grid.sample(256)[::-1]
    _, outcome = reference.solve(indices)
    costs = np.where(outcome.margin > 0, outcome.objective * (-1) ** model.goal.maximize, np.inf)
    assert [*model.grid.candidate(indices[costs.argmin()]).values()] == [best]
    assert outcome.objective[costs.argmin()] == pytest.approx(value, rel=1e-4)


def test_a_million_springs_agree_with_the_closed_form_after_pickling_and_in_threads():
    model = load(CIRCUITS / "spring_damper_million.toml").model
    reference = pickle.loads(pickle.dumps(Reference(model, 0.02, 70)))
    chunks = np.random.default_rng(3).integers(2**20, size=(4, 700))
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(reference.solve, chunks))
    for indices, (states, outcome) in zip(chunks, results, strict=True):
        c, t = model.grid.values(indices)[0], np.linspace(0, 1.4, 1401)[:, None]
        root = np.sqrt(c**2 / 4 - 40 + 0j)
        x = (np.exp(-c * t / 2) * np.sinh(root * t) / root).real
        np.testing.assert_allclose(states[:, 0], x[::20], atol=0.02 * 6.5e-4)
        np.testing.assert_allclose(outcome.objective, x[-1], atol=2e-6)
        after_the_rise = np.where(np.arange(1401)[:, None] >= x.argmax(axis=0), x, np.inf)
        np.testing.assert_allclose(outcome.margin, after_the_rise.min(axis=0), atol=3e-6)
    assert reference.solve([])[0].shape == (71, 2, 0)


def test_the_quarter_car_agrees_with_scipy():
    model = load(CIRCUITS / "quarter_car.toml").model
    indices, t = np.random.default_rng(4).integers(2**20, size=12), np.linspace(0, 0.5, 5001)
    _, outcome = Reference(model, 0.5 / 97, 97).solve(indices)
    k, c = model.grid.values(indices)

    def force(body, wheel, up, hop):
        return k * (wheel - body) + c * (hop - up)

    def slopes(t, y):
        y, road = y.reshape(4, -1), 0.05 * np.sin(np.pi * t / 0.1) ** 2 * (t < 0.1)
        return np.ravel([*y[2:], force(*y) / 300, (180000 * (road - y[1]) - force(*y)) / 40])

    true = solve_ivp(slopes, (0, 0.5), np.zeros(48), t_eval=t, rtol=1e-9, atol=1e-11, max_step=1e-3)
    y = true.y.reshape(4, 12, -1).swapaxes(1, 2)
    margin, running = 5 - 100 * abs(y[1] - y[0]).max(axis=0), outcome.out_time == outcome.end_time
    assert running.tolist() == (margin > -0.5).tolist()
    np.testing.assert_allclose(outcome.margin, np.maximum(margin, -0.5), atol=5e-4)
    peaks = abs(force(*y)).max(axis=0) / 300
    np.testing.assert_allclose(outcome.objective[running], peaks[running], atol=5e-4)


def test_a_result_depends_neither_on_the_chunk_nor_on_the_step(build):
    goal = {"maximize": "peak(x)", "always": ["x > -1.2"], "until": "x < -1.5"}
    model = build(
        "x'' = -p*sin(x) - 0.1*abs(x')*x'", {"x": 0, "x'": 2}, 8, sweep(1, 5, 5000), **goal
    )
    reference, some = Reference(model, 0.125, 64), np.array([4999, 7, 2500])
    states, outcome = reference.solve(np.arange(5000))
    np.testing.assert_array_equal(reference.solve(some)[0], states[..., some])
    other = Reference(model, 4, 2).solve(some)[1]
    for name, values in vars(outcome.take(some)).items():
        np.testing.assert_array_equal(getattr(other, name), values)


def test_events_and_peaks_between_long_steps(build):
    goal = {"maximize": "peak(y)", "at_end": ["t^3 > 0"], "until": "y < 0"}
    model = build("y'' = -2", {"y": 0, "y'": "p"}, 3, sweep(1, 4), 1e-6, **goal)
    reference, p = Reference(model, 0.25, 12), np.linspace(1, 4, 1000)
    _, outcome = reference.solve(np.arange(1000))
    np.testing.assert_allclose(outcome.objective, p**2 / 4, atol=1e-9)
    np.testing.assert_allclose(outcome.margins[0], np.minimum(p, 3) ** 3, atol=1e-8)
    assert ((outcome.margin > 0) == (p < 3))[abs(p - 3) > 1e-6].all()


def test_steps_land_on_a_pulse(build):
    model = build("x' = where(abs(t - 0.333) < 1e-5, 5e4*p, 0)", {"x": 0}, 1, sweep(1, 2))
    reference = Reference(model, 0.1, 10)
    np.testing.assert_allclose(reference.solve([0, 999])[1].objective, [1, 2], rtol=1e-8)


def test_a_blow_up_outside_the_sample_is_found(build):
    model = build("x' = where(abs(p - 510) < 0.5, x^2, -x)", {"x": 1}, 2, sweep(0, 999))
    assert 510 not in model.grid.sample(64)
    with pytest.raises(InputError, match=r"at t = (1|0\.99\d*|1\.00\d*) for p = 510;"):
        Reference(model, 0.1, 20).solve(np.arange(1000))


def test_a_domain_that_ends_just_after_the_event(build):
    model = build(
        "x' = -p*sqrt(x)", {"x": 1}, 3, sweep(1, 2), 1e-3, minimize="t", until="x < 0.002"
    )
    _, outcome = Reference(model, 0.1, 30).solve(np.arange(1000))
    expected = 2 * (1 - 0.002**0.5) / np.linspace(1, 2, 1000)
    np.testing.assert_allclose(outcome.objective, expected, atol=1e-4)


def test_an_index_past_the_count_is_refused(build):
    with pytest.raises(ValueError, match="no candidate"):
        Reference(build("x' = p", {"x": 0}, 1, [1, 2, 3]), 0.5, 2).solve([3])


def test_events_that_all_but_touch_a_singularity(build):
    model = build("x' = -p*sqrt(x)", {"x": 1}, 3, sweep(1, 1.001), minimize="t", until="x < 1e-10")
    _, outcome = Reference(model, 0.001, 3000).solve(np.arange(0, 1000, 37))
    expected = 2 * (1 - 1e-5) / np.linspace(1, 1.001, 1000)[::37]
    np.testing.assert_allclose(outcome.objective, expected, atol=1e-5)
