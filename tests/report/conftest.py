import pytest

from qlmm_qiskit import Problem, compile_oracle


def _charging(*, design=(), **changes):
    tables = {
        "equations": ["v' = supply - v"],
        "time": (0, 1),
        "initial": {"v": 0},
        "candidates": {"supply": {"start": 0.25, "stop": 2, "count": 8}},
        "goal": {"maximize": "v", "always": ["v < 1"], "tolerance": 0.02},
    } | changes
    formats = {state: {"bits": 12} for state in tables["initial"]}
    pins = {"steps": 20, "alpha": [-0.5, -0.5], "formats": formats} | dict(design)
    return compile_oracle(Problem(**tables, design=pins))


@pytest.fixture(scope="session")
def charging():
    """Builds a small pinned oracle, whose solution is supply·(1 - exp(-t)) unless it is changed."""
    return _charging


@pytest.fixture(scope="session")
def oracle():
    """Supplies up to 1.5 are feasible, and 1.5 is the best."""
    return _charging()
