"""Grids of 2^30 whose answer no sample holds. `pinned/` has designs that miss it."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qlmm_qiskit import Problem, Simulator, compile_oracle, load
from qlmm_qiskit.cli import main
from qlmm_qiskit.verification import sweep
from qlmm_qiskit.verification.gate_search import best_marked
from tests.oracles import decay

PINNED = Path(__file__).parent / "pinned"


def needle(indices):
    a, b, c = (indices >> shift & 1023 for shift in (0, 10, 20))
    a, b, c = 0.2 + 2.8 * a / 1023, 8 * b / 1023 - 4, 8 * c / 1023 - 4
    x = b / a + (c - b / a) * np.exp(-a * np.array([[0], [0.5], [1], [2]]))
    return 100 * x[3], 0.01 - abs(x[:3] - [[2], [1.209], [0.835]]).max(axis=0)


def pushed(indices, drag):
    """The times, and x, v and the integral of v² shaped (state, candidate, time)."""
    paths = [np.zeros((3, len(indices), 1))]
    for piece in range(30):

        def slope(_, flat, u=2.0 * (indices >> piece & 1) - 1):
            v = flat.reshape(3, -1)[1]
            return np.concatenate([v, u - drag * v, v * v])

        times, start = np.linspace(0.001, 0.1, 100), paths[-1][:, :, -1].ravel()
        solved = solve_ivp(slope, (0, 0.1), start, t_eval=times, rtol=1e-9, atol=1e-11)
        paths.append(solved.y.reshape(3, len(indices), -1))
    return np.linspace(0, 3, 3001), np.concatenate(paths, axis=2)


def soft_stop(indices):
    x, v, loss = pushed(indices, 0.5)[1][:, :, -1]
    return 10 * loss, 0.01 - np.maximum(abs(x - 1.6), abs(v))


def rendezvous(indices):
    times, (x, v, _) = pushed(indices, 0)
    margins = 10 - 1000 * ((x - 2) ** 2 + v**2)
    return times[np.argmax(margins > 0, axis=1)], margins.max(axis=1)


def separatrix(indices):
    options = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-15}
    x = solve_ivp(
        lambda _, x: 10 * x * (1 - x) * (x - 0.3), (0, 8), indices / (2**30 - 1), **options
    )
    return abs(x.y[:, -1] - 0.3), np.full(len(indices), np.inf)


def flags(oracle, indices, threshold=None):
    return Simulator(oracle.circuit(threshold)).run({tuple(range(30)): indices}).read([30]) == 1


def verified(capsys, path):
    status = main(["verify", str(path), "--json"])
    return status, json.loads(capsys.readouterr().out)


@pytest.fixture(autouse=True)
def _small_sample(monkeypatch):
    """The even sample finds nothing here, so it need not take long."""
    monkeypatch.setattr(sweep, "_SAMPLE_SIZE", 256)


@pytest.mark.slow
@pytest.mark.parametrize("truth", [needle, soft_stop, rendezvous, separatrix])
def test_verify_names_a_candidate_that_is_wrong(truth, capsys):
    path = PINNED / f"{truth.__name__}.toml"
    status, found = verified(capsys, path)
    assert (status, found["ok"], found["assurance"]) == (1, False, "sampled")

    oracle, index = compile_oracle(load(path)), np.array([found["faults"][0]["index"]])
    (objective,), (margin,) = truth(index)
    tolerance = oracle.problem.model.goal.tolerance
    if truth is separatrix:
        assert flags(oracle, index, objective - tolerance)[0]
    else:
        assert abs(margin) > tolerance
        assert flags(oracle, index)[0] != (margin > 0)


@pytest.mark.slow
def test_a_fresh_design_marks_the_needle_and_keeps_its_witnesses():
    pins = {"k": 3, "alpha": [-0.5, -0.5, 0], "startup": "rk3", "workspace": "fast"}
    oracle = compile_oracle(load(PINNED / "needle.toml").replacing_design(pins))
    around = np.mgrid[380:530, 560:660, 764:772].reshape(3, -1)
    indices = (around << [[0], [10], [20]]).sum(axis=0)
    indices = indices[needle(indices)[1] > -0.02]
    margins, marked = needle(indices)[1], flags(oracle, indices)
    assert marked[margins > 0.005].tolist() == [True] * 74
    assert not marked[margins < -0.005].any()
    assert 804889069 in oracle.pinned_problem().pins.witnesses
    search = best_marked(oracle)
    assert (search.clear, search.clear_value) == (804889069, pytest.approx(59.378, abs=0.006))


def test_an_error_that_was_never_measured_is_not_zero(capsys, tmp_path):
    Problem(**decay({"minimize": "x", "at_end": ["x > 5"]}).document).save(tmp_path / "none.toml")
    status, found = verified(capsys, tmp_path / "none.toml")
    assert (status, found["assurance"], found["objective_error"]) == (0, "exhaustive", None)
    main(["verify", str(tmp_path / "none.toml")])
    printed = capsys.readouterr().out
    assert "no objective was compared" in printed
    assert "unmeasured" in printed
