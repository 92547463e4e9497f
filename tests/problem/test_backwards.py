"""A run from a later time to an earlier one, against closed forms in the user's own time."""

import numpy as np
import pytest

from qlmm_qiskit import Problem, compile_oracle, find_best
from qlmm_qiskit.errors import InputError
from tests.problem.examples import decay, objective

E = np.e


def backwards(goal="y", **changes):
    """y = 2 exp(k (1 - t)), from 1 to 0."""
    return decay(goal, **({"time": [1, 0]} | changes))


@pytest.mark.parametrize(
    ("goal", "changes", "expected"),
    [
        ("y", {}, 2 * E),
        ("y(0.25) + t + y(1)", {}, 2 * E**0.75 + 2),
        ("y + t", {"time": [3, 1], "equations": ["y' = k*t"], "initial": {"y(3)": "t"}}, 0),
        ("integral(y*t)", {}, 2 * (E - 2)),
        ("peak(t*k) + peak(-y)", {}, -1),
        ("sum(t*(y - data.y))", {"data": {"t": [0.5, 1], "y": [3, 1]}}, E**0.5 - 1.5 + 1),
        ("y", {"equations": ["y' = k*data.u"], "data": {"t": [0, 0.2, 1], "u": [0, 1, 1]}}, 1.1),
        ("y", {"equations": ["y' = where(t > 0.75, k, 0)"]}, 1.75),
        ("y", {"jumps": {"every": 0.75, "y": "y + t"}}, 3 * E + 0.25 * E**0.25),
        ("y + y(0.5)", {"jumps": {"at": [0.5, 0], "y": "2*y"}}, 8 * E + 2 * E**0.5),
        (
            "y",
            {"jumps": {"at": "data.t", "y": "y + data.a"}, "data": {"t": [0.2, 0.6], "a": [1, 3]}},
            2 * E + E**0.2 + 3 * E**0.6,
        ),
        ("imag(y)", {"equations": ["y' = 1j*k*y"]}, -2 * np.sin(1)),
    ],
)
def test_what_the_goal_reads(goal, changes, expected):
    assert objective(backwards(goal, **changes), k=1) == pytest.approx(expected, abs=1e-6)


def test_pieces_come_in_the_order_of_the_run():
    problem = backwards(equations=["y' = u*t"], candidates={"u": {"values": [0, 1], "pieces": 2}})
    first, second = (each.symbol.name for each in problem.model.grid.parameters)
    assert objective(problem, **{first: 1, second: 0}) == pytest.approx(2 - 3 / 8, abs=1e-6)


def test_the_gates_find_the_rate_from_a_later_value():
    problem = Problem(
        equations=["y' = -k*y"],
        time=[2, 0],
        initial={"y": 1},
        candidates={"k": {"start": 0.2, "stop": 1.6, "count": 8}},
        goal={"minimize": "abs(y - 5)", "tolerance": 0.02},
        design={"method": "rk4", "steps": 10},
    )
    answer = find_best(compile_oracle(problem), seed=1)
    assert answer.best == {"k": pytest.approx(0.8)}
    assert answer.value == pytest.approx(5 - np.exp(1.6), abs=0.02)


def test_a_refusal_gives_the_users_time():
    with pytest.raises(InputError, match=r"at t = 0\.(5|49)"):
        compile_oracle(backwards(equations=["y' = -k*y^2"], candidates={"k": [1]}))
    with pytest.raises(InputError, match="must differ"):
        backwards(time=[1, 1])
