"""Grids, exponents and residuals that rounding or algebra could spoil, with their true answers."""

import math
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from qlmm_qiskit import Problem, compile_oracle, find_best, load, verify
from qlmm_qiskit.reference import Solutions
from tests.oracles import marked

HERE = Path(__file__).parent


def pinned(steps, bits, states="x"):
    formats = {state: {"bits": bits} for state in states}
    return {"steps": steps, "alpha": [-0.5, -0.5, 0], "formats": formats}


def swept(grid, objective="x", slope="-x", **others):
    return Problem(
        equations=[f"x' = {slope}"],
        time=[0, 1],
        initial={"x": 1},
        candidates={"q": grid} | others,
        goal={"minimize": objective, "tolerance": 0.1},
        design=pinned(8, 12),
    )


def values_of(start, stop, count, scale="linear"):
    grid = swept({"start": start, "stop": stop, "count": count, "scale": scale}, "q").model.grid
    return grid.values(np.arange(count))[0].tolist()


@pytest.mark.parametrize(
    ("start", "step", "count"),
    [("0", "0.1", 11), ("-0.3", "0.1", 7), ("1000.1", "-0.07", 300), ("1e-30", "3e-31", 40)],
)
def test_an_even_grid_holds_its_decimals(start, step, count):
    exact = [float(Decimal(start) + n * Decimal(step)) for n in range(count)]
    assert values_of(exact[0], exact[-1], count) == exact


def test_a_log_grid_holds_its_decades_and_a_third_is_not_rounded():
    assert values_of(1e-30, 1e30, 121, "log")[::2] == [float(f"1e{n}") for n in range(-30, 31)]
    assert values_of(1, 1024, 11, "log") == [2.0**n for n in range(11)]
    assert values_of(0, 1, 4) == [0, 1 / 3, 2 / 3, 1]
    assert values_of(0.1, 2 * math.pi, 30)[-1] == 2 * math.pi


def test_a_discount_begins_at_its_own_value():
    answer = find_best(compile_oracle(load(HERE / "tier.toml"), **pinned(4, 16)), seed=1)
    assert answer.best == {"q": 100}
    assert answer.value == pytest.approx(80, abs=1)


def test_the_design_that_the_release_pinned_keeps_its_gates_and_is_found_wrong():
    problem = load(HERE / "tier_pinned.toml")
    oracle = compile_oracle(problem)
    assert oracle.fingerprint == problem.pins.built.fingerprint
    assert not verify(oracle).ok


TENTHS = {"start": 0, "stop": 1, "count": 11}
DECADES = {"start": 1e-3, "stop": 1e3, "count": 97, "scale": "log"}


@pytest.mark.parametrize(
    ("grid", "objective", "zero_at"),
    [
        (TENTHS, "where(q <= 0.6, 0, 1 + x)", range(7)),
        (TENTHS, "where(3*q < 0.9, 0, 1 + x)", range(3)),
        (TENTHS, "sign(q - 0.3)^2*(1 + x)", [3]),
        ([3, 0.001, 900, 0.002], "where(q < 0.002, 0, 1 + x)", [1]),
        (DECADES, "where(q < 0.01, 0, 1 + x)", range(16)),
        (DECADES, "where(abs(q - 10) <= 1e-6, 0, 1)", [64]),
        ({"start": 0, "stop": 9.9, "count": 100}, "abs(floor(q) - 3)", range(30, 40)),
    ],
)
def test_gates_and_reference_compare_as_written(grid, objective, zero_at):
    problem = swept(grid, objective)
    true = Solutions(problem.model, np.arange(problem.model.grid.count)).outcome(1).objective
    assert np.flatnonzero(true < 0.5).tolist() == list(zero_at)
    assert marked(compile_oracle(problem).circuit(0.5)) == set(zero_at)


def test_a_sum_of_two_parameters_is_compared_as_written():
    problem = swept(TENTHS, "where(q + r <= 0.3, 0, 1)", r=TENTHS)
    expected = {q + 16 * r for q in range(4) for r in range(4 - q)}
    indices = problem.model.grid.sample(121)
    assert set(indices[Solutions(problem.model, indices).outcome(1).objective < 0.5]) == expected
    assert marked(compile_oracle(problem).circuit(0.5)) == expected


def test_an_exponential_atmosphere():
    oracle = compile_oracle(load(HERE / "thin_air.toml"), **pinned(24, 14, "rv"))
    answer = find_best(oracle, seed=1)
    assert answer.best == {"c": 7}
    assert answer.value == pytest.approx(0.2186, abs=0.05)


@pytest.mark.parametrize("level", [5100, -6378])
@pytest.mark.parametrize(
    "term", ["q*x*{0}", "q*x/{0}^2", "q*max({0}, 0.5*x)", "q*x*sign({0} - 0.1)", "q*x*asin({0}/9)"]
)
def test_no_form_of_a_shifted_exponential_overflows(term, level):
    def problem(shift):
        decay = f"exp(-(r - {shift})/8.5)"
        return Problem(
            equations=["x' = -" + term.format(decay), "r' = x"],
            time=[0, 1],
            initial={"x": 1, "r": shift},
            candidates={"q": [0.5, 1]},
            goal={"minimize": "x", "always": [f"{decay} < 1.1"], "tolerance": 0.05},
            design=pinned(12, 12, "xr"),
        )

    true = Solutions(problem(0).model, [0, 1]).outcome(1).objective
    assert marked(compile_oracle(problem(level)).circuit(true.mean())) == {true.argmin()}


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("tworows", "sum((x - data.y)^2)"),
        ("first_row", "sum((x - data.y)^2)"),
        ("tworows", "sum((x - data.y)*(k*x - k*data.y))"),
    ],
)
def test_a_residual_of_zero_costs_no_more_than_a_small_one(name, objective):
    tables = load(HERE / f"{name}.toml").with_design(**pinned(128, 18)).document
    tables["goal"]["minimize"] = objective
    exact = Problem(**tables)
    nearly = exact.document
    nearly["data"]["y"][0] = 1.99
    oracle = compile_oracle(exact)
    assert find_best(oracle, seed=1).best == {"k": 1}
    assert oracle.num_qubits <= compile_oracle(Problem(**nearly)).num_qubits
