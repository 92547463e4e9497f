"""The expression compiler, read through an objective, against NumPy."""

import numpy as np
import pytest
from scipy.special import exprel

from qlmm_qiskit import Problem, compile_oracle, verify
from qlmm_qiskit.search.answer import GateSpace

TOLERANCE = 2e-3
EXPRESSIONS = {
    "x*x - 3*x*y": lambda x, y, p: x * x - 3 * x * y,
    "x^5/10 + (y - 1)^3": lambda x, y, p: x**5 / 10 + (y - 1) ** 3,
    "(x - 2)/(y + 0.3) - 1/y": lambda x, y, p: (x - 2) / (y + 0.3) - 1 / y,
    "x/(x - 4)^2": lambda x, y, p: x / (x - 4) ** 2,
    "sqrt(abs(x)) + sqrt(3 - x)": lambda x, y, p: np.sqrt(np.abs(x)) + np.sqrt(3 - x),
    "y^1.5 + y^-0.5 + y^0.3 + y^-1.2": lambda x, y, p: y**1.5 + y**-0.5 + y**0.3 + y**-1.2,
    "2^x + y^x": lambda x, y, p: 2**x + y**x,
    "sin(25*x) + cos(x*y*9 - 1)": lambda x, y, p: np.sin(25 * x) + np.cos(x * y * 9 - 1),
    "cos(-3 - y/50) + tan(x/2)": lambda x, y, p: np.cos(-3 - y / 50) + np.tan(x / 2),
    "exp(-4*y) + log(y) - tanh(9*x)": lambda x, y, p: np.exp(-4 * y) + np.log(y) - np.tanh(9 * x),
    "min(x, y, 0.5) - max(-x, p)": lambda x, y, p: (
        np.minimum(np.minimum(x, y), 0.5) - np.maximum(-x, p)
    ),
    "exp(-(x/0.02)^2) + tanh(900*x)": lambda x, y, p: np.exp(-((x / 0.02) ** 2)) + np.tanh(900 * x),
    "y/(1 + 2*exp(-90*x))": lambda x, y, p: y / (1 + 2 * np.exp(-90 * x)),
    "exp(70*x)/(3 + exp(70*x))": lambda x, y, p: np.exp(70 * x) / (3 + np.exp(70 * x)),
    "sign(x - 0.111)*y": lambda x, y, p: np.sign(x - 0.111) * y,
    "where(x > 0.111, log(x), y^2)": lambda x, y, p: np.where(x > 0.111, np.log(np.abs(x)), y**2),
    "where(p <= 0, 3, x)": lambda x, y, p: np.where(p <= 1e-12, 3, x),
    "atan(40*x) + atan(y) + atan2(x, p - 0.05)": lambda x, y, p: (
        np.arctan(40 * x) + np.arctan(y) + np.arctan2(x, p - 0.05)
    ),
    "asin(x/2.3) + acos(y/3)": lambda x, y, p: np.arcsin(x / 2.3) + np.arccos(y / 3),
    "floor(3*x) + (y + 0.01) % 0.5": lambda x, y, p: np.floor(3 * x) + (y + 0.01) % 0.5,
    "interp(x, [-1, 0, 0.5, 2], [1, -1, 3, 0])": lambda x, y, p: np.interp(
        x, [-1, 0, 0.5, 2], [1, -1, 3, 0]
    ),
    "y*(x - 0.3)/(1 - exp(-3*(x - 0.3)))": lambda x, y, p: y / 3 / exprel(-3 * (x - 0.3)),
    "y + exp(-900*(x + 2.5)^2)": lambda x, y, p: y,
    "exp(p)*x + sin(p)/(2 + p^2)": lambda x, y, p: np.exp(p) * x + np.sin(p) / (2 + p**2),
}
FORMATS = {
    "fixed": {"bits": 30},
    "float": {"exponent": 3, "mantissa": 30, "bias": 12},
}


@pytest.mark.parametrize(("numbers", "count"), [("fixed", 21), ("fixed", 101), ("float", 21)])
@pytest.mark.parametrize("text", EXPRESSIONS)
def test_expressions(text, numbers, count):
    problem = Problem(
        equations=["x' = 2*p", "y' = p"],
        time=[0, 1],
        initial={"x": 0.3, "y": 1.2},
        candidates={"p": {"start": -1, "stop": 1, "count": count}},
        goal={"minimize": text, "tolerance": TOLERANCE},
        design={
            "numbers": numbers,
            "steps": 4,
            "alpha": [-0.5, -0.5],
            "guard_bits": 1,
            "formats": dict.fromkeys("xy", FORMATS[numbers]),
        },
    )
    oracle, p = compile_oracle(problem), np.linspace(-1, 1, count)
    assert verify(oracle).clean
    values = oracle.blocks.objective.values(GateSpace(oracle).scores)
    assert values == pytest.approx(EXPRESSIONS[text](0.3 + 2 * p, 1.2 + p, p), abs=TOLERANCE)


def step_of(equation, steps=20):
    problem = Problem(
        equations=[equation],
        time=[0, 1],
        initial={"x": 1},
        candidates={"p": {"start": 1, "stop": 2, "count": 1000}},
        goal={"minimize": "x", "tolerance": 0.01},
        design={
            "steps": steps,
            "alpha": [-0.5, -0.5],
            "formats": {"x": {"bits": 14}},
            "workspace": "fast",
        },
    )
    return compile_oracle(problem)


def uses(block, kind):
    return sum(kind in part.name for part, _ in block.netlist().operations)


def test_a_repeated_subexpression_is_computed_once():
    once, thrice = step_of("x' = p - sin(x)"), step_of("x' = p - sin(x) + sin(x)^2/9 + x*sin(x)/9")
    assert uses(thrice.blocks.step, "function") == uses(once.blocks.step, "function") == 2


def test_what_depends_only_on_the_parameter_is_computed_before_the_steps():
    oracle = step_of("x' = -sqrt(p)*exp(-p)*x")
    assert uses(oracle.blocks.step, "square_root") + uses(oracle.blocks.step, "function") == 0
    assert len(oracle.blocks.kept) == 1
    assert verify(oracle).ok


def test_a_function_of_time_alone_costs_no_toffoli():
    plain, forced = step_of("x' = t - p*x"), step_of("x' = exp(sin(7*t))/(2 + t % 0.3) - p*x", 200)
    assert uses(forced.blocks.step, "function") + uses(forced.blocks.step, "divide") == 0
    assert forced.blocks.step.cost.toffoli <= plain.blocks.step.cost.toffoli
    assert verify(forced).ok


def test_a_log_grid_costs_the_logarithm_of_its_size():
    def oracle(count):
        document = step_of("x' = -p*x", 60).problem.document
        document["candidates"]["p"] = {"start": 0.01, "stop": 2, "count": count, "scale": "log"}
        return compile_oracle(Problem(**document))

    few, many = oracle(256), oracle(2**20)
    values = few.blocks.objective.values(GateSpace(few).scores)
    assert values == pytest.approx(np.exp(-np.geomspace(0.01, 2, 256)), abs=0.01)
    assert many.footprint.cost.toffoli < 1.5 * few.footprint.cost.toffoli


def test_a_step_that_depends_on_time_is_still_one_block():
    oracle = step_of("x' = sin(p*t) - x", steps=50)
    steps = [each.operation for each in oracle.circuit().data if "qlmm_step" in each.name]
    assert (len(steps), len(set(steps))) == (2 * 49, 2)
    assert verify(oracle).ok
