"""What used to be read, in silence, as something other than what was meant."""

import itertools
import pickle
import warnings

import numpy as np
import pytest

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import Problem, load
from tests.problem.examples import decay, slopes

pytestmark = pytest.mark.filterwarnings("error")


def traced(fun, y0=(2,), **options):
    options = {"candidates": {"k": [1, 2]}, "goal": {"tolerance": 1}} | options
    return Problem.from_function(fun, (0, 1), y0, **options)


def test_a_saved_file_keeps_the_order_of_the_candidates(tmp_path):
    span = {"start": 1, "stop": 4, "count": 4}
    forms = {"k": span, "b": [0.5, 1, 2], "a": 3, "θ": span | {"scale": "log"}}
    for order in itertools.permutations(forms):
        problem = decay("a + b + θ", candidates={name: forms[name] for name in order})
        problem.save(tmp_path / "p.toml")
        assert tuple(p.name for p in load(tmp_path / "p.toml").model.grid.parameters) == order


@pytest.mark.parametrize(
    "fun",
    [
        lambda y, t, k: t - k * y,
        lambda T, time, k: time - k * T,
        lambda y, x, k: x - k * y,
        lambda x, y, k: x - k * y,
        lambda u, s, k: [s - k * u[0]],
        lambda s, u, k: [s - k * u[0]],
        lambda t, T, k: t - k * T,
    ],
)
def test_either_order_of_the_arguments(fun):
    assert slopes(traced(fun), t=1, y0=5, k=3) == [-14]
    assert slopes(traced(fun, args=("k",)), t=1, y0=5, k=3) == [-14]


def test_nameless_arguments_are_taken_as_documented_only_if_that_reads_the_state():
    assert slopes(traced(lambda a, b, k: -k * b), y0=5, k=3) == [-15]
    assert slopes(traced(lambda y, u, k: -k * u), y0=5, k=3) == [-15]
    for fun in (lambda a, b, k: -k * a, lambda a, b, k: a - k * b):
        with pytest.raises(InputError, match="cannot be told"):
            traced(fun)


def test_an_unread_candidate_is_named_once(tmp_path):
    with pytest.warns(UserWarning, match=r"\[candidates\] k: no equation") as caught:
        problem = traced(lambda t, y: -1.3 * y)
    assert [warning.filename for warning in caught] == [__file__]
    pickle.loads(pickle.dumps(problem)).with_design(k=3).save(tmp_path / "p.toml")
    with pytest.warns(UserWarning, match=r"p.toml: \[candidates\] k") as caught:
        load(tmp_path / "p.toml")
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (["y' = -y", "unused = k*y"], "depends on `k`"),
        (["y' = (k - k)*y"], "depends on `k`"),
        (["y' = square(2*pi*k*t + 1)"], "equation 1: .*`signal.square"),
        (["y' = square(phase)", "phase = k*t"], "`signal.square"),
        (["y' = k*y^1/2"], r"`x\^\(1/2\)`"),
    ],
)
def test_warning(equations, message):
    with pytest.warns(UserWarning, match=message):
        decay(equations=equations)


@pytest.mark.parametrize(
    ("goal", "message"),
    [("sum((y - y)^2) + y", "nothing reads it.*`data.y`"), ("(y - data.y)^2", "only at the end")],
)
def test_data_that_a_fit_leaves_unread(goal, message):
    with pytest.warns(UserWarning, match=message):
        decay(goal, data={"t": [0, 1], "y": [2, 1]})


@pytest.mark.parametrize(
    "changes",
    [
        {"equations": ["y' = k*(np.square(t) + square(y) + square(y*t) + square(k) + y^11/2)"]},
        {"equations": ["y' = -y"], "initial": {"y": "k"}},
        {"equations": ["y' = -y"], "goal": "peak(k*y)^2"},
        {"equations": ["y' = -y"], "goal": {"until": "y < k"}},
    ],
)
def test_no_warning(changes):
    with warnings.catch_warnings(record=True, action="always") as caught:
        decay(**changes)
    assert caught == []


mass = 1.3


def test_a_global_in_place_of_a_constant_is_named():
    with pytest.warns(UserWarning, match="its own `mass`, which is 1.3"):
        traced(lambda t, y, k: -k * y / mass, constants={"mass": 2})
    traced(lambda t, y, k: -k * y / mass, constants={"mass": 1.3})


def guarded(t, y, k):
    try:
        return [float(k * y[0])]
    except ValueError:
        return [0]


def accumulating(t, y, k, totals=[0.0]):  # noqa: B006
    totals[0] += 0.1
    return -k * y + totals[0]


@pytest.mark.parametrize(
    ("fun", "message"),
    [
        (lambda t, y, k: -k * y + np.random.default_rng().normal(), "noise is not supported"),
        (accumulating, "running total"),
        (guarded, "other derivatives for numbers"),
        (lambda t, y, k: k * y if isinstance(t, float) else y, "other derivatives for numbers"),
    ],
)
def test_a_function_that_a_trace_would_misread_is_refused(fun, message):
    with pytest.raises(InputError, match=message):
        traced(fun)
