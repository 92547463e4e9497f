import numpy as np
import pytest
import sympy

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.problem.model import Where
from qlmm_qiskit.problem.tabulated import Definition, Interp
from qlmm_qiskit.reference import hunt_for
from qlmm_qiskit.reference.hunt.intervals import enclose
from qlmm_qiskit.reference.samples import sampled_solutions
from qlmm_qiskit.tape.evaluator import Tape

pytestmark = pytest.mark.filterwarnings("error")


def model_of(equations, initial, bits, end=1, **goal):
    """Each parameter named in `bits` runs from 0 to 1."""
    return Problem(
        equations=equations.split(";"),
        time=[0, end],
        initial=initial,
        candidates={name: {"start": 0, "stop": 1, "count": 2**n} for name, n in bits.items()},
        goal={"tolerance": 0.01, **(goal or {"maximize": next(iter(initial))})},
    ).model


def greatest(model):
    """The largest objective among the sample and the witnesses."""
    assert hunt_for(model).unsettled == ()
    assert len(hunt_for(model).witnesses) <= 64
    outcome = sampled_solutions(model).outcome(model.end)
    return outcome.objective[outcome.margin > 0].max()


def test_the_top_of_a_line_among_16_million():
    model = model_of("x' = -x + 0.1*w + max(0, 1 - 1e6*abs(w - 0.618))", {"x": 0}, {"w": 24})
    assert round(0.618 * (2**24 - 1)) in hunt_for(model).witnesses
    assert hunt_for(model) is hunt_for(model)


@pytest.mark.parametrize(
    ("slope", "bits", "top"),
    [
        ("exp(-((a - 0.3)*1e7)^2)", {"a": 30}, 1),
        ("1/(1 + ((a - 0.3)*1e7)^2)", {"a": 30}, 1),
        ("tanh(1e8*(a - 0.3)) - tanh(1e8*(a - 0.3000001))", {"a": 30}, 2),
        ("where(a > 0.3, 1, 0)*where(a < 0.3000001, 1, 0)", {"a": 30}, 1),
        ("where(floor(1e6*a) > 314158, where(a < 0.31416, 1, 0), 0)", {"a": 30}, 1),
        ("interp(a, [0, 0.4, 0.400001, 0.400002, 1], [0, 0.1, 1, 0.1, 0.2])", {"a": 30}, 1),
        ("exp(1e12*(sin(3*a) - 1))", {"a": 30}, 1),
        ("max(0, 1 - 1e3*hypot(a - 0.3, b - 0.7))", {"a": 16, "b": 16}, 0.99),
        ("b*(2 - c)*max(0, 1 - 1e4*abs(a - 0.25))", {"a": 22, "b": 4, "c": 4}, 2),
        ("b*max(0, 1 - 1e3*abs(a - 0.5*b - 0.1))", {"a": 18, "b": 12}, 1),
        ("exp(-1e4*((a - 0.3)^2 + (b - 0.6)^2 + (c - 0.9)^2))", dict.fromkeys("abc", 10), 0.99),
    ],
)
def test_a_spike_in_the_parameters(slope, bits, top):
    assert greatest(model_of(f"x' = {slope}", {"x": 0}, bits)) == pytest.approx(top, rel=0.012)


def test_a_spike_in_an_initial_value_or_at_the_end():
    start = {"x": "exp(-((a - 0.3)*1e6)^2)"}
    assert greatest(model_of("x' = -x", start, {"a": 30})) == pytest.approx(np.exp(-1), rel=0.01)
    model = model_of("x' = a*x", {"x": 1}, {"a": 30}, maximize="exp(-((x - 2)*1e5)^2)")
    assert greatest(model) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("motion", "bits"),
    [
        ("x' = 1; y' = a", {"a": 30}),
        ("x' = 2*a; y' = b - y^2", {"a": 15, "b": 15}),
        ("x' = a + c*t; y' = b*cos(x)", {"a": 10, "b": 10, "c": 10}),
    ],
)
@pytest.mark.parametrize("shape", ["max(0, 1 - hypot(u, v))", "exp(-u^2 - v^2)"])
def test_a_small_target_in_the_states(motion, bits, shape):
    equations = f"{motion}; u = 1e4*(x - 0.63); v = 1e4*(y - 0.33)"
    model = model_of(equations, {"x": 0, "y": 0}, bits, maximize=f"peak({shape})")
    assert greatest(model) > 0.98


def test_the_longest_stay_in_a_cloud_sizes_the_dose():
    equations = "x' = 1; y' = a; dose' = where(hypot(x - 0.63, y - 0.33) < 1e-4, 1e4, 0)"
    model = model_of(equations, {"x": 0, "y": 0, "dose": 0}, {"a": 24}, maximize="dose")
    assert greatest(model) == pytest.approx(2 / np.hypot(1, 0.33 / 0.63), rel=0.01)


def test_a_resonance_between_the_samples():
    model = model_of("x'' + x = cos(40*a*t)", {"x": 0, "x'": 0}, {"a": 20}, 30, maximize="peak(x)")
    assert greatest(model) > 13


def test_the_few_that_stay_in_the_running():
    goal = {"maximize": "y", "always": ["abs(x) < 1"]}
    model = model_of("x' = 1e5*(a - 0.3); y' = 1", {"x": 0, "y": 0}, {"a": 24}, **goal)
    assert sampled_solutions(model).outcome(1).out_time.max() == 1


def test_a_blow_up_between_the_samples_is_refused():
    model = model_of("x' = where(abs(a - 0.3) < 1e-6, 5*x^2, -x)", {"x": 1}, {"a": 24})
    with pytest.raises(InputError, match="blows up"):
        sampled_solutions(model)


def test_what_cannot_be_settled_is_named():
    slope = "where(sin(1e7*a)^2 + cos(1e7*a)^2 > 1.5, 7, 0)"
    (sentence,) = hunt_for(model_of(f"x' = {slope}", {"x": 0}, {"a": 30})).unsettled
    assert "cos(10000000*a)^2" in sentence
    assert " for a from " in sentence


@pytest.mark.parametrize(
    ("equations", "initial"),
    [
        ("x'' = -x - (0.1 + a)*abs(x')*x'", {"x": 1, "x'": 0}),
        ("x' = -(1 + b)*sqrt(max(x, 0)) + a", {"x": 1}),
        ("x' = (1 + a)*x/(0.1 + b + x) - x", {"x": 0.5}),
        ("x' = where(x < 0, 5, a*(1 - x))", {"x": 0}),
        ("x' = -(5 + 20*a)*x + where(x < 0, 1, 0)", {"x": 1}),
        ("x' = 1 + a; y' = b; z' = x/hypot(x, y)", {"x": 1e-3, "y": 0, "z": 0}),
        ("x'' = clip(10*a*(1 - x) - 3*b*x', -1, 1)", {"x": 0, "x'": 0}),
        ("x' = 1 + a; y' = x/(1 - exp(-x))", {"x": -1, "y": 0}),
        ("x' = -1e6*(1 + a)*(x - abs(sin(t)))", {"x": 0}),
        ("x' = 1 + a; y' = atan2(sin(x), cos(x))", {"x": 0, "y": 0}),
    ],
)
def test_ordinary_problems_leave_nothing_unsettled(equations, initial):
    bits = {name: 12 for name in "ab" if name in equations.replace("abs", "").replace("max", "")}
    assert hunt_for(model_of(equations, initial, bits, 3)).unsettled == ()


def test_intervals_enclose_every_function():
    x, y = sympy.symbols("x y", real=True)
    functions = [sympy.sin, sympy.cos, sympy.tan, sympy.exp, sympy.log, sympy.tanh, sympy.Abs]
    functions += [sympy.sign, sympy.atan, sympy.asin, sympy.acos, sympy.floor, sympy.sqrt]
    table = Definition((-1.0, 0.0, 0.5, 2.0), (1.0, -2.0, 3.0, 0.0))
    expressions = [*(each(x) for each in functions), *(x**n for n in (-3, -2, -0.5, 2, 3, 1.5))]
    expressions += [
        x * y - 1,
        sympy.exp(x) ** y,
        sympy.atan2(x, y),
        sympy.Min(x, y),
        sympy.Max(x, y),
    ]
    expressions += [Where(x, y, -x), Interp(x, table)]
    rng = np.random.default_rng(0)
    boxes = rng.uniform(-4, 4, (2, 1, 300)) + rng.exponential(0.5, (2, 1, 300)) * [[-1], [1]]
    inside = boxes[:, :1] + rng.random((2, 400, 300)) * np.diff(boxes, axis=1)
    values, bounds = (
        Tape(expressions, (x, y))(*inside),
        enclose(expressions, {x: boxes[0], y: boxes[1]}),
    )
    within = (bounds[:, :1] - 1e-12 <= values) & (values <= bounds[:, 1:] + 1e-12)
    assert (within | np.isnan(values)).all()
    spread = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
    slack = np.nanmedian(np.diff(bounds, axis=1)[:, 0] - 1.3 * spread, axis=1)
    assert (slack <= 1e-9).all()
