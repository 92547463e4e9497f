"""The search for the candidates that decide the answer, held to closed forms."""

import numpy as np
import pytest

from qlmm_qiskit.problem import Problem
from qlmm_qiskit.reference.hunt.deciding import deciding_for

pytestmark = pytest.mark.filterwarnings("error")
TOLERANCE = 1e-4


def found(equations, initial, bits, end=1, **goal):
    """The result, and its witnesses' values. Each parameter in `bits` runs from 0 to 1."""
    model = Problem(
        equations=equations.split(";"),
        time=[0, end],
        initial=initial,
        candidates={name: {"start": 0, "stop": 1, "count": 2**n} for name, n in bits.items()},
        goal={"tolerance": TOLERANCE, **goal},
    ).model
    deciding, shifts = deciding_for(model), np.cumsum([0, *bits.values()])
    indices = np.array(deciding.witnesses)
    lasts = [2**n - 1 for n in bits.values()]
    return deciding, [
        (indices >> at & last) / last for at, last in zip(shifts, lasts, strict=False)
    ]


def test_a_small_ball_in_six_dimensions_with_its_optimum_and_both_sides_of_its_boundary():
    centre = np.array([0.2, 0.9, 0.5, 0.33, 0.71, 0.1])
    squares = " + ".join(f"({name} - {at})^2" for name, at in zip("abcdfg", centre, strict=True))
    goal = {"maximize": "a + b", "at_end": ["10*x <= 0.004"]}
    _, values = found(f"x' = {squares}", {"x": 0}, dict.fromkeys("abcdfg", 10), **goal)
    margins = 0.004 - 10 * ((np.transpose(values) - centre) ** 2).sum(axis=1)
    assert (values[0] + values[1])[margins > 0].max() == pytest.approx(
        1.1 + 0.02 * 2**0.5, abs=1e-3
    )
    for side in (1, -1):
        assert ((side * margins > TOLERANCE) & (side * margins < 3 * TOLERANCE)).any()


def test_one_frequency_among_many_that_nearly_fit():
    readings = [f"abs(x({t}) - {0.7 * np.cos(61.8 * t)}) <= 0.001" for t in (0.37, 0.83, 1.41, 2)]
    initial, bits = {"x": "b", "x'": 0}, {"a": 20, "b": 14}
    _, (a, b) = found("x'' = -(100*a)^2*x", initial, bits, 2, at_end=readings)
    assert ((abs(100 * a - 61.8) < 1e-3) & (abs(b - 0.7) < 1e-3)).any()


def test_a_better_island_far_from_a_large_feasible_set():
    goal = {"maximize": "a", "at_end": ["x*((a - 0.9)^2 + (b - 0.2)^2 - 1e-8)*1e5 <= 0"]}
    _, (a, b) = found("x' = a - 0.3", {"x": 0}, {"a": 20, "b": 20}, **goal)
    assert (np.hypot(a - 0.9, b - 0.2) <= 1e-4).any()


def test_the_few_that_never_leave_a_corridor():
    goal = {"minimize": "x", "always": ["abs(x - t - t^2) <= 0.001"]}
    _, (a, b) = found("x' = 3*a + 6*b*t", {"x": 0}, {"a": 18, "b": 18}, **goal)
    times = np.linspace(0, 1, 101)[:, None]
    assert (abs((3 * a - 1) * times + (3 * b - 1) * times**2).max(axis=0) < 0.001 - TOLERANCE).any()


def test_a_separatrix_between_two_ends_with_the_same_objective():
    _, (a,) = found("x' = x - x^3", {"x": "a - 0.4137"}, {"a": 32}, 16, maximize="x^2")
    ends = 1 / (1 + ((a - 0.4137) ** -2 - 1) * np.exp(-32))
    assert ends.min() < 0.01
    assert ((ends > 0.1) & (ends < 0.9)).any()


def test_with_nothing_feasible_the_nearest_miss_is_named():
    goal = {"minimize": "x", "at_end": ["x <= -0.1"]}
    deciding, (a,) = found("x' = abs(a - 0.25)", {"x": 0}, {"a": 30}, **goal)
    assert abs(a - 0.25).min() < 1e-6
    (sentence,) = deciding.unsettled
    assert sentence.startswith("No feasible candidate was found")
    assert "a = 0.25" in sentence
