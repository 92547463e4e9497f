import math

import mpmath
import numpy as np
import pytest
import scipy
import sympy
from scipy import signal, special
from scipy.interpolate import interp1d
from scipy.signal import sawtooth

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.problem.tabulated import Patched
from tests.problem.examples import decay, slopes, value

POINTS = [*np.random.default_rng(5).uniform(-9, 9, 12), 0.0, 1.0, -3.0, 6.0]


def slope(text, **changes):
    return decay(equations={"y": text}, **changes).model.states[0].derivative


def of_function(fun):
    goal = {"minimize": "y", "tolerance": 1}
    return Problem.from_function(fun, (0, 1), 2, states="y", candidates={"k": [2]}, goal=goal)


@pytest.mark.parametrize(
    "text",
    [
        "np.arctan(y) + 2*np.arcsin(y/9) + 4*np.arccos(y/9)",
        "np.arctan2(y, t) + 2*np.arctan2(-1, y) + np.arctan2(1, -2)",
        "y % 3 + 10*(y % -3) + 100*(y % k) + -7 % 3",
        "2*y % 3*5 + t/2 % k % 1.5 - y**2 % 2",
        "np.mod(y, 2.5) + np.remainder(k, t) + y // 3 + 7 // -2",
        "np.floor(y) + 10*np.ceil(y) + np.ceil(-0.5)",
        "np.interp(y, [-3, 0, 1.5], [1, -2, 4]) + np.interp(1, [0, 4], [0, 8])",
        "np.interp(y, [-3, 0, np.pi], [k, 1, k*t])",
        "signal.square(y) + 3*signal.square(2*y + t, 0.2) + 9*signal.square(y, duty=k/3)",
        "signal.square(y, 0) + 3*scipy.signal.square(y, 1)",
        "signal.sawtooth(y) + 3*sawtooth(y, 0) + 9*signal.sawtooth(y, width=0.3)",
        "signal.sawtooth(y*t, k/5)",
        "special.expit(y) + special.exprel(y)",
    ],
)
def test_text_and_traces_mean_what_numpy_and_scipy_do(text):
    fun = eval(
        f"lambda t, y, k: {text}",
        {"scipy": scipy, "special": special, "sawtooth": sawtooth} | globals(),
    )
    typed, traced = slope(text), of_function(fun)
    for y in POINTS:
        expected = pytest.approx(float(fun(0.7, y, 2)), abs=1e-12)
        assert value(typed, t=0.7, y=y, k=2) == expected
        assert slopes(traced, t=0.7, y=y, k=2) == [expected]


def test_sympy_spellings():
    y, t = sympy.symbols("y t")
    expression = (
        sympy.atan2(y, t) + sympy.Mod(y, 3) * sympy.ceiling(y) - sympy.floor(y) + sympy.sinc(y)
    )
    expression += sympy.asin(y / 9) * sympy.acos(y / 9) * sympy.atan(y)
    for at in POINTS:
        expected = float(expression.subs({y: at, t: -2}))
        assert value(slope(expression), y=at, t=-2) == pytest.approx(expected)


def test_a_whole_number_of_periods_leaves_no_remainder():
    assert [n for n in range(1, 120) if value(slope(f"y % {n}"), y=n)] == []


def wave_in_a_helper(t):
    from scipy import signal

    return signal.square(9 * t, 0.3)


class Plant:
    def __init__(self):
        self.curve = interp1d([-9, 9], [1, 4])

    def drive(self, x):
        return signal.sawtooth(x) * self.curve(x)

    def __call__(self, t, y, k):
        return (
            math.sin(k * t)
            + max(y[0], 0)
            + min([y[0], t])
            + wave_in_a_helper(y[0])
            + self.drive(y[0])
        )


def closing_over(curve):
    return lambda t, y, k: k * curve(y)


LONG = np.linspace(-9, 9, 5000)


@pytest.mark.parametrize(
    "fun",
    [
        Plant(),
        Plant().__call__,
        closing_over(signal.sawtooth),
        closing_over(interp1d([-9, 0, 9], [1, 4, 2])),
        closing_over(interp1d([-2, 0, 3], [1, 4, 2], fill_value="extrapolate")),
        closing_over(interp1d([-2, 0, 3], [1, 4, 2], bounds_error=False, fill_value=(7, 8))),
        lambda t, y, k: np.interp(y, LONG, np.sin(LONG)),
        lambda t, y, k: np.interp(y, [-3, 1], [5, 6], left=0, right=k),
        lambda t, y, k: np.select([y < 0, y < 2], [k, t], 5) + np.sinc(y),
    ],
)
def test_library_calls_are_traced_wherever_they_stand(fun):
    problem = of_function(fun)
    for y in POINTS:
        assert slopes(problem, t=0.7, y=y, k=2) == pytest.approx(
            np.ravel(fun(0.7, np.array([y]), 2))
        )


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("y/(1 - exp(-y))", 0),
        ("0.1*(y + 40)/(1 - exp(-(y + 40)/10))", -40),
        ("(25 - y)/10/(exp(25/10 - y/10) - 1)*(k + t)", 25),
        ("3*(4 + y/2)/(exp((y + 8)/4) - 1)/(1 + y**2)", -8),
        ("sin(y)/y", 0),
        ("sin(k*y)/y", 0),
        ("sin(k*y)/(k*y)", 0),
        ("k*sin(k*y)/y", 0),
        ("k*y/(1 - exp(-k*y))/2", 0),
        ("k*y**2/(1 - exp(-3*k*y*t))", 0),
        ("(1 - cos(k*y))/(k*y)**2", 0),
        ("(y/k)/(exp(y/k) - 1)", 0),
        ("k*(2*y - 2)/(1 - exp(-k*(y - 1)))", 1),
        ("sin(k*y**2)/y**2", 0),
        ("(1 - exp(-y*k))/(t*y)", 0),
        ("(y - k)/(1 - exp((k - y)/t))", 2),
        ("(exp(y) - 1)/y", 0),
        ("(2**y - 1)/y", 0),
        ("log(1 + y)/y", 0),
        ("(y - 1)/log(y)", 1),
        ("(1 - cos(y))/y**2", 0),
        ("sin(y)**2/y**2 + y*cot(y)", 0),
        ("sin(y)**2/y", 0),
        ("sin(y)/(y - y**2)", 0),
        ("(exp(y - k) - 1 - y + k)/(y - k)**2", 2),
        ("y**2*exp(y)/(exp(y) - 1)**2", 0),
        ("y/sinh(y) + tanh(3*y)/atan(y)", 0),
        ("(sqrt(1 + y) - 1)/y", 0),
    ],
)
def test_a_removable_singularity_is_accurate_through_its_point(text, point):
    derivative = slope(text)
    assert derivative.has(Patched)
    exact = eval(f"lambda y, k, t: {text.replace('25/10', 'mpf(25)/10')}", vars(mpmath).copy())
    for gap in (0, *(side * 2.0**-n for n in (1, 2, 3, 4, 5, 6, 8, 20, 45) for side in (1, -1))):
        with mpmath.workdps(120):
            expected = exact(mpmath.mpf(point + gap) + mpmath.mpf("1e-40"), 2, mpmath.mpf(3))
        found = value(derivative, y=point + gap, k=2, t=3)
        assert found == pytest.approx(float(expected), rel=3e-14, abs=1e-30), gap


@pytest.mark.parametrize(
    "text",
    [
        *("sin(y)/y**2", "cos(y)/y", "y/(1 + y)", "(y + 1)/(1 - exp(-y))", "sin(y)/t"),
        *("abs(y)/y", "sqrt(y^2)/y", "sin(sqrt(y))/y", "(y + 1e-9)/(1 - exp(-y))"),
    ],
)
def test_a_pole_a_jump_or_an_ordinary_quotient_is_left_alone(text):
    assert not slope(text).has(Patched)


@pytest.mark.parametrize("text", ["k*y/(1 - exp(-k*y))", "sin(k*y)/(k*y)", "k*y*t/sin(k*y)"])
@pytest.mark.parametrize("point", [{"k": 0, "y": 2}, {"k": 2, "y": 0}])
def test_either_factor_of_a_patched_argument_may_be_zero(text, point):
    assert value(slope(text), t=1, **point) == 1


def test_a_pole_near_the_point_narrows_the_series():
    assert value(slope("sin(y)/(y - 2*y^2)"), y=0.4) == pytest.approx(
        math.sin(0.4) / 0.08, rel=1e-14
    )


def test_an_initial_value_may_be_read_at_the_singular_point():
    equations = ["V' = -k", "m' = a - m", "a = 0.1*(V + 40)/(1 - exp(-(V + 40)/10))"]
    problem = decay("m", equations=equations, initial={"V": -40, "m": "a/(a + 3)"})
    assert value(problem.model.states[1].initial) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("5%*y", "percentage"),
        ("5% - y", "percentage"),
        ("5% y", "percentage"),
        ("y % 0", "divides by zero"),
        ("y" + " % 2" * 2000, "nests more than"),
        ("asin(2)", "not a real number"),
        ("signal.square(t, 50)", "duty must lie from 0 to 1"),
        ("square(t, 0.5)", "signal.square"),
        ("interp(t, [0, 1, 1], [0, 1, 2])", "must rise, but 1 follows 1"),
        ("interp(t, [0, 1], [0])", "2 points and 1 values"),
        ("interp(t, [0, k], [0, 1])", "must be constants"),
        ("interp(t, [0, 1,5], [0, 1, 2])", "ambiguous"),
        ("interp(t, [0, 1], [0, 1e999])", "finite"),
        ("interp(t, 0, 1)", "two lists"),
        ("[y + 1]*2", r"Group with \( \)"),
    ],
    ids=lambda text: text[:30],
)
def test_refusal(text, message):
    with pytest.raises(InputError, match=message):
        slope(text)


NEW_WORDS = "sum data floor integral signal mod j real imag conj angle interp ceil atan re when"


@pytest.mark.parametrize("name", NEW_WORDS.split())
def test_a_name_of_the_users_comes_before_a_function(name):
    state = decay(f"{name}(t) + 1", equations=[f"{name}'(t) = -k*{name}(t)"], initial={name: 2})
    assert slopes(state, k=3, **{name: 5}) == [-15]
    assert value(state.model.goal.objective, **{name: 5}) == 6
    assert slopes(decay(equations=[f"y' = {name}(t)", f"{name}(t) = 4*t"]), t=2) == [8]
    assert value(slope(f"{name}*np.floor(y) + 0*1j", constants={name: 7}), y=2.5) == 14
