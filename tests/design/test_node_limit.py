"""A programme on which SCIP meets its limit on nodes is not thereby infeasible."""

import pytest

from qlmm_qiskit import Problem, compile_oracle
from qlmm_qiskit.design.programme import solver


class Asked(BaseException):
    """Ends designing at its first programme."""


@pytest.fixture
def programme(monkeypatch):
    def stop(*arguments):
        raise Asked(*arguments)

    problem = Problem(
        equations=["x' = -c*x"],
        time=[0, 1],
        initial={"x": 1},
        candidates={"c": [0.5, 1.0]},
        goal={"minimize": "x", "tolerance": 0.01},
    )
    with monkeypatch.context() as patch, pytest.raises(Asked) as asked:  # noqa: PT012
        patch.setenv("QLMM_CACHE_DIR", "")
        patch.setattr("qlmm_qiskit.cluster.forked.usable_cpus", lambda: 1)
        patch.setattr(solver, "solve", stop)
        compile_oracle(problem, k=2)
    return asked.value.args


def test_the_search_goes_on_to_a_solution_or_says_that_it_gave_up(programme, monkeypatch):
    best = solver.solve(*programme)
    monkeypatch.setattr(solver, "_MOST_NODES", 0)
    found = solver.solve(*programme)
    assert found.bound <= best.objective * 1.0001
    assert found.objective >= best.objective * 0.9999
    monkeypatch.setattr(solver, "_MOST_NODES_TO_A_SOLUTION", 0)
    with pytest.warns(UserWarning, match="could not decide"):
        assert solver.solve(*programme) is None
