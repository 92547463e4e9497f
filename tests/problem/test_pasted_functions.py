"""Functions as scripts for SciPy have them: a swept value is swept or refused, never frozen."""

import math
from collections import namedtuple
from dataclasses import dataclass
from functools import cache, partial
from types import MappingProxyType, ModuleType, SimpleNamespace

import numba
import numpy as np
import pytest

from qlmm_qiskit import InputError, Problem
from tests.problem.examples import slopes

pytestmark = pytest.mark.filterwarnings("error")

k = 0.3
TABLE = {"rates": {"k": 0.3}, "other": 1.0}
Rates = namedtuple("Rates", "m k")
RATES = Rates(1.0, 0.3)
READ_ONLY = MappingProxyType({"k": 0.3})
settings = ModuleType("settings")
settings.k = 0.3
squared = k**2
matrix = np.zeros((1, 1))
matrix[0, 0] = -2 * squared
TABLE["twice"] = 2 * TABLE["rates"]["k"]
RECORD = {"k": k, "m": 1.0, "half": k / 2}


def traced(fun, y0=(2,), **options):
    options = {"candidates": {"k": [1, 2, 4]}, "goal": {"minimize": "k", "tolerance": 1}} | options
    return Problem.from_function(fun, (0, 10), y0, **options)


def rate():
    return k


def with_a_default(t, k=0.3):
    return k


def closed_over(k):
    return lambda t, y: -k * y


@dataclass(frozen=True, slots=True)
class Frozen:
    k: float = 0.3

    def __call__(self, t, y):
        return -self.k * y


class Part:
    k = 0.3

    @property
    def loss(self):
        return self.k

    def slope(self, t, y):
        return [-self.loss * math.fabs(y[0])]


class Spring:
    def __init__(self, k):
        self.k = k
        self.pace = math.sqrt(k)

    def slope(self, t, y):
        return -self.pace * y


PART, HELPERS = Part(), [rate]


@pytest.mark.parametrize(
    ("fun", "args"),
    [
        (lambda t, y: -k * y, None),
        (lambda t, y: -rate() * y, None),
        (lambda t, y: -HELPERS[0]() * y, None),
        (lambda t, y, k: -(k + rate()) / 2 * y, None),
        (lambda t, y: -with_a_default(t) * y, None),
        (closed_over(0.3), None),
        (lambda t, y: -TABLE["rates"]["k"] * TABLE["other"] * y, None),
        (lambda t, y: -RECORD["k"] / RECORD["m"] * y, None),
        (lambda t, y: -RATES.k * y, None),
        (lambda t, y: -READ_ONLY["k"] * y, None),
        (lambda t, y: -settings.k * y, None),
        (lambda t, y: -PART.loss * y, None),
        (Part().slope, None),
        (Frozen(), None),
        (partial(lambda t, y, p: -p.k * y, p=RATES), None),
        (lambda t, y, p: -p["k"] * y, ({"k": 0.3},)),
        (lambda t, y, p: -p[0] * p[1] * y, (RATES,)),
        (lambda y, t, p: -p["k"].value * y, ({"k": SimpleNamespace(value=0.3)},)),
    ],
)
def test_a_value_from_outside_is_swept_and_put_back(fun, args):
    problem = traced(fun, args=args)
    assert slopes(problem, y0=5, k=4) == pytest.approx([-20])
    assert (k, TABLE["rates"], RATES, Part.k, settings.k) == (0.3, {"k": 0.3}, (1, 0.3), 0.3, 0.3)
    assert (with_a_default(0), vars(PART)) == (0.3, {})


def test_a_constant_that_follows_a_candidate_is_swept_too():
    goal = {"minimize": "c", "tolerance": 1}
    problem = traced(
        lambda t, y: -k * y, constants={"k": "2*c"}, candidates={"c": [1, 2]}, goal=goal
    )
    assert slopes(problem, y0=5, c=2) == [-20]


def sets_it(t, y):
    k = 0.3
    return -k * y


LEFT, RIGHT = Frozen(1.0), Frozen(1.0)


@pytest.mark.parametrize(
    ("fun", "args", "message"),
    [
        (sets_it, None, "the `k` in `sets_it` is set inside it"),
        (lambda t, y, k: -k * y, (0.3,), 'write "k" for it in any `args`'),
        (lambda t, y: -(LEFT.k + RIGHT.k) * y, None, "`k` from `LEFT.k`, `RIGHT.k`"),
        (lambda t, y, k: -(LEFT.k + k) * y, None, "`LEFT.k` and its own argument"),
        (lambda t, y: -k * squared * y, None, r"line \d+: `squared` is worked out from `k`"),
        (lambda t, y: matrix @ y, None, "`matrix` is worked out from `k`"),
        (lambda t, y: TABLE["twice"] * y, None, "`twice` is worked out from `k`"),
        (lambda t, y: RECORD["half"] * y, None, "`half` is worked out from `k`"),
        (Spring(0.3).slope, None, "`pace` is worked out from `k`"),
    ],
)
def test_a_value_that_would_stay_fixed_is_refused_by_name(fun, args, message):
    with pytest.raises(InputError, match=message):
        traced(fun, args=args)


def test_a_cache_does_not_hide_the_candidate():
    cached = cache(lambda: k)
    cached()
    assert slopes(traced(lambda t, y: -cached() * y), y0=5, k=4) == [-20]
    assert cached() == 0.3


def test_numba_does_not_keep_a_trial_value():
    loss = numba.njit(lambda x: k * x)
    assert slopes(traced(lambda t, y: [-loss(y[0])]), y0=5, k=4) == [-20]
    assert loss(1.0) == 0.3


def test_a_candidate_that_only_the_goal_reads_is_named():
    with pytest.warns(UserWarning, match="does not read `k`"):
        traced(lambda t, y, p: -p[0] * y, args=([0.3],))


def heater(t, y, k):
    if 0 <= t < k:
        return [12 - 0.1 * y[0], y[0]]
    return [-0.1 * y[0], y[0]]


def valve(t, y, k):
    if y[0] < 0:
        flow = 0
    elif y[0] >= 0 and not y[1] > k:
        flow = math.sqrt(y[0])
    else:
        flow = max(y[0], 1) * (2 if t > 3 or y[1] < 2.5 else 3)
    return [-flow, math.copysign(0.5, y[1]) + sorted(y)[0]]


@pytest.mark.parametrize("fun", [heater, valve])
def test_pythons_own_branches_are_followed(fun):
    problem, rng = traced(fun, (1, 1)), np.random.default_rng(1)
    for t, y in zip(rng.uniform(-1, 6, 60), 3 * rng.normal(size=(60, 2)), strict=True):
        assert slopes(problem, t=t, y0=y[0], y1=y[1], k=2) == pytest.approx(fun(t, y, 2))


def test_a_loop_on_a_state_is_refused_soon():
    def halving(t, y, k):
        x = y[0]
        while x > k:
            x = x / 2
        return [x]

    with pytest.raises(InputError, match="too many ways"):
        traced(halving)


@pytest.mark.parametrize(
    "differs", [lambda t, y, k: t > 8, lambda t, y, k: k > 3, lambda t, y, k: y[0] < 0]
)
def test_a_misreading_is_caught_wherever_it_lies(differs):
    def fun(t, y, k):
        return 2 * y if isinstance(t, float) and differs(t, y, k) else k * y

    with pytest.raises(InputError, match="other derivatives for numbers"):
        traced(fun)
