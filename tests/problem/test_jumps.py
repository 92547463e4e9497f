import pickle

import numpy as np
import pytest
import sympy

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import Problem, load
from tests.problem.examples import decay, objective, value

E = np.exp(-1)


def times_of(problem):
    return [jump.time for jump in problem.model.jumps]


@pytest.mark.parametrize(
    ("jumps", "goal", "expected"),
    [
        ({"at": 0.5, "y": "y + k"}, "y", (2 * E + 2) * E),
        ({"every": 0.5, "y": "y + 1"}, "y", (3 * E + 1) * E),
        ({"at": [0.5], "y": 7}, "y(0.5)", 2 * E),
        ({"at": ["1/2"], "y(t)": "y' + t + y(0)"}, "y", (-4 * E + 2.5) * E),
        ({"at": [0.5], "y": "integral(y)"}, "y", (1 - E) * E),
        ({"at": [0.5], "y": "data.u"}, "y", 2 * E),
        ({"at": [0], "y": "y + k"}, "y + 10*y(0)", 4 * E**2 + 20),
        ({"at": [0], "y": "y + k"}, "sum(y*data.u)", 2 * 1 + 4 * E**2 * 3),
        ({"at": [1], "y": "y + 5"}, "y + 10*y(1)", 22 * E**2 + 5),
        ({"at": [1], "y": "y + 5"}, "y'", -2 * (2 * E**2 + 5)),
        ({"at": [1], "y": "y + 5"}, "peak(y) + integral(y)", 2 * E**2 + 5 + 1 - E**2),
        ({"at": [1], "y": "y + 5"}, "peak(y)", 2 * E**2 + 5),
        ({"at": [1], "y": 0}, "peak(y)", 2),
        ({"at": [0.5], "y": "y*exp(1j)"}, "imag(y)", 2 * E**2 * np.sin(1)),
        ({"at": [0, 1], "y": "y*1j"}, "real(y)", -2 * E**2),
    ],
)
def test_what_the_goal_reads(jumps, goal, expected):
    problem = decay(goal, jumps=[jumps], data={"t": [0, 1], "u": [1, 3]})
    assert objective(problem, k=2) == pytest.approx(expected, abs=1e-6)


def test_tables_merge_and_all_read_the_states_just_before():
    problem = decay(
        equations=["y'' = -k*y", "w' = 0"],
        initial={"y": 2, "y'": 3, "w": 4},
        jumps=[{"at": [0.9, 0, 0.1 + 0.2], "y": "y'"}, {"every": 0.3, "dy/dt": "y"}],
    )
    point = {"y": 5, "y_": 6, "w": 7}
    assert [value(state.initial) for state in problem.model.states] == [3, 2, 4]
    assert times_of(problem) == pytest.approx([0.3, 0.6, 0.9])
    assert [[value(each, **point) for each in jump.values] for jump in problem.model.jumps] == [
        [6, 5, 7],
        [5, 5, 7],
        [6, 5, 7],
    ]


@pytest.mark.parametrize(
    ("time", "period", "expected"),
    [([0, 2.8], 0.7, [0.7, 1.4, 2.1]), ([1, 2], 0.4, [1.4, 1.8]), ([0, 1], 5, [])],
)
def test_a_period_counts_from_the_start_and_stops_before_the_end(time, period, expected):
    assert times_of(decay(time=time, jumps={"every": period, "y": "y + 1"})) == expected


def test_rounding_puts_no_jump_at_the_end_and_no_reading_after_its_jump():
    problem = decay("y(0.1*pi)", time=[0, "pi"], jumps={"every": "pi/1000", "y": "y + 1"})
    assert len(times_of(problem)) == 999
    assert problem.model.goal.sums[0].times == (times_of(problem)[99],)


def test_always_also_holds_after_a_jump_at_the_end():
    goal = decay({"always": ["y < 3", "t < 2*k"]}, jumps={"at": 1, "y": "2*y"}).model.goal
    assert [value(each.margin, y=2, k=1) for each in goal.always] == [1, 2]
    assert [value(each.margin, y=2) for each in goal.at_end] == [-1]


def test_they_are_saved_whole_and_take_sympy_and_arrays(tmp_path):
    y = sympy.Function("y")(sympy.Symbol("t"))
    problem = decay(jumps=[{"at": np.arange(1, 4) / 4, y: y / 2}, {"every": 0.4, "y": 1}])
    problem.save(tmp_path / "saved.toml")
    assert (tmp_path / "saved.toml").read_text().count("[[jumps]]") == 2
    assert times_of(problem) == [0.25, 0.4, 0.5, 0.75, 0.8]
    assert load(tmp_path / "saved.toml").model == problem.model
    assert pickle.loads(pickle.dumps(problem)).model == Problem(**problem.document).model


def test_a_traced_function_takes_them():
    problem = Problem.from_function(
        lambda t, y: [-2 * y[0]],
        (0, 1),
        [2],
        candidates={"dose": [1, 2]},
        jumps=[{"at": [0.5], "y0": "y0 + dose"}],
        goal={"minimize": "y0", "tolerance": 0.01},
    )
    assert objective(problem, dose=2) == pytest.approx((2 * E + 2) * E)


@pytest.mark.parametrize(
    ("jumps", "message"),
    [
        ("y + 1", r"\[\[jumps\]\]: must be a list"),
        ([3], "table 1: must be a table"),
        ({"y": 1}, "table 1: give either `at"),
        ({"at": 0.5, "every": 1, "y": 1}, "give either"),
        ({"when": "y < 1", "y": 1}, "not at an event"),
        ({"at": "y < 1", "y": 1}, "not at an event"),
        ({"at": 0.5}, "no state is set"),
        ({"at": [], "y": 1}, "the list is empty"),
        ({"at": [0.5, 1.5], "y": 1}, "table 1, at, item 2: t = 1.5 is outside the run"),
        ({"at": "k", "y": 1}, "changes with `k`"),
        ({"every": 0, "y": 1}, "every: must be greater than 0"),
        ({"every": 1e-300, "y": 1}, "more than 1,000 jumps"),
        ([{"every": 1e-3, "y": 1}, {"at": 0.0005, "y": 1}], "more than 1,000 jumps"),
        ([{"every": 1e-3, "y": 1}] * 512, "set states twice"),
        ({"every": 1e-3, "y": "+".join(f"sin({n}*t + y)" for n in range(99))}, "100,000 terms"),
        ({"at": 0.5, "k": 1}, "table 1, k: not a state"),
        ({"at": 0.5, "y'": 1}, "The equations give this derivative"),
        ({"at": 0.5, "y": [1]}, "must be a finite number or an expression"),
        ({"at": 0.5, "y": "y + dose"}, "table 1, y, column 5: unknown name `dose`"),
        ({"at": 0.5, "y": "peak(y)"}, "not known at every moment"),
        ({"at": 0.5, "y": "1/(t - 0.5)"}, "at t = 0.5: this divides by zero"),
        ({"at": [0.5, 0.5], "y": 1}, "set twice"),
        (
            [{"at": 0.5, "y": 1}, {"every": 0.25, "y": 2}],
            "table 2, y, at t = 0.5: `y` is set twice",
        ),
    ],
)
def test_refusals(jumps, message):
    with pytest.raises(InputError, match=message):
        decay(jumps=jumps)


def test_a_run_with_an_event_takes_none_at_the_end():
    with pytest.raises(InputError, match="no jump at the very end"):
        decay({"until": "y < 1"}, jumps={"at": 1, "y": 0})
