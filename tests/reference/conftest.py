import warnings

import pytest

from qlmm_qiskit.problem import Problem


@pytest.fixture
def build():
    """A model from its equations, initial values, end time, values of `p` and goal."""

    def model(equations, initial, end, p=(1,), tolerance=1e-3, accuracy=None, **goal):
        warnings.filterwarnings("ignore", ".*no equation, initial value or goal depends on `p`")
        return Problem(
            equations=equations.split(";"),
            time=[0, end],
            initial=initial,
            candidates={"p": p if isinstance(p, dict) else list(p)},
            goal={"tolerance": tolerance, **(goal or {"minimize": next(iter(initial))})},
            accuracy=accuracy,
        ).model

    return model
