"""A pinned design keeps its polynomials where LAPACK rounds otherwise, if they still fit."""

import numpy as np
import pytest

from qlmm_qiskit import Problem, compile_oracle, load
from qlmm_qiskit.arithmetic import Fixed
from qlmm_qiskit.arithmetic.fixed.piecewise import fit_pieces
from qlmm_qiskit.circuit import block

WIDE, DOMAIN, ERROR = Fixed(40, -38), (0.1, 1.3), 2.0**-38


@pytest.mark.parametrize("function", [np.sin, np.log])
def test_a_kept_fit_is_taken_as_it_is(function):
    finer = fit_pieces(function, WIDE, DOMAIN, ERROR / 64)
    assert fit_pieces(function, WIDE, DOMAIN, ERROR).numbers != finer.numbers
    recalled = fit_pieces(function, WIDE, DOMAIN, ERROR, finer.numbers)
    np.testing.assert_array_equal(recalled.coefficients, finer.coefficients)


def test_a_fit_of_another_function_or_a_damaged_one_is_made_again():
    own = fit_pieces(np.sin, WIDE, DOMAIN, ERROR).numbers
    other = fit_pieces(lambda x: np.sin(x) + 3 * ERROR, WIDE, DOMAIN, ERROR).numbers
    for kept in (other, own[:-1], own[:3], (1.0,), (0.0, 99.0, 2.0), (0.0, 3.0, -2.0, 1.0)):
        assert fit_pieces(np.sin, WIDE, DOMAIN, ERROR, kept).numbers == own


@pytest.mark.filterwarnings("error")
def test_a_wide_pinned_design_keeps_its_gates_under_another_lapack(tmp_path, monkeypatch):
    problem = Problem(
        equations=["x' = -c*sin(x)"],
        time=[0, 0.1],
        initial={"x": 1},
        candidates={"c": [0.5, 1.0]},
        goal={"minimize": "x", "tolerance": 0.01},
        design={"method": "euler", "steps": 2, "formats": {"x": {"bits": 48}}},
    )
    here = compile_oracle(problem)
    here.pinned_problem().save(tmp_path / "pinned.toml")
    solve = np.linalg.solve
    monkeypatch.setattr(np.linalg, "solve", lambda a, b: solve(a[..., ::-1], b)[..., ::-1, :])
    block._build_once.cache_clear()
    try:
        monkeypatch.setenv("QLMM_CACHE_DIR", "")
        assert compile_oracle(problem).fingerprint != here.fingerprint
        assert compile_oracle(load(tmp_path / "pinned.toml")).fingerprint == here.fingerprint
    finally:
        block._build_once.cache_clear()
