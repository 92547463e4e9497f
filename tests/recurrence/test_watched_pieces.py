"""A goal that reads an input in pieces sees both sides of each boundary, however long the steps."""

import numpy as np
import pytest

from qlmm_qiskit import Problem, compile_oracle
from tests.oracle.test_stretches import values

FIRST, SECOND = np.array([0, 1.5, 0, 1.5]), np.array([0, 0, 1.5, 1.5])
MIDDLE = FIRST + (1 - FIRST) * np.exp(-0.5)
END = SECOND + (MIDDLE - SECOND) * np.exp(-0.5)


@pytest.mark.parametrize(
    ("goal", "true"),
    [
        (
            {"maximize": "peak(u - x)"},
            np.max([FIRST - 1, FIRST - MIDDLE, SECOND - MIDDLE, SECOND - END], 0),
        ),
        (
            {"minimize": "t + x", "until": "(u - 1)*t > 0.24"},
            [1.48 + 0.5 - 0.5 * np.exp(-0.48), 0.5 + MIDDLE[2], 1.48 + 0.5 - 0.5 * np.exp(-0.48)],
        ),
    ],
)
def test_a_few_steps_keep_their_order(goal, true):
    problem = Problem(
        equations=["x' = u - x"],
        time=[0, 1],
        initial={"x": 1},
        candidates={"u": {"values": [0, 1.5], "pieces": 2}},
        goal=goal | {"tolerance": 0.002},
        design={"method": "rk4", "steps": 12, "formats": {"x": {"bits": 18}}},
    )
    oracle = compile_oracle(problem)
    assert values(oracle) == pytest.approx(true, abs=0.002)
    assert compile_oracle(oracle.pinned_problem()).fingerprint == oracle.fingerprint
