"""No answer of the optimiser is beaten by another, and it looks beyond the catalogue."""

import os
import sys
import tomllib
from fractions import Fraction

import numpy as np
import pytest

from qlmm_qiskit import Problem, compile_oracle, count_resources, load, pareto_front, verify
from qlmm_qiskit.cli.command_table import outcome
from qlmm_qiskit.cluster import forked
from qlmm_qiskit.design.pool.fitted import Fitted
from qlmm_qiskit.design.pool.leads import Explorer
from qlmm_qiskit.design.programme.free_coefficients import best_coefficients
from qlmm_qiskit.design.survey.shortlist import Survey
from qlmm_qiskit.methods import Multistep
from qlmm_qiskit.methods.stormer import STORMER
from tests.oracles import CIRCUITS, decay, example


def free(tolerance=1e-3, **design):
    unpinned = {"steps": None, "alpha": None, "formats": None}
    return decay({"minimize": "x", "tolerance": tolerance}, **unpinned | design)


@pytest.mark.slow
@pytest.mark.parametrize("uncompute", ["unitary", "measure"])
def test_each_objective_wins_its_column_and_beats_no_point_of_the_front(
    uncompute, monkeypatch, tmp_path
):
    monkeypatch.setenv("QLMM_CACHE_DIR", str(tmp_path))
    problem, columns = free(uncompute=uncompute), {}
    for objective in ("qubits", "volume", "toffoli", "depth"):
        counted = count_resources(compile_oracle(problem, objective=objective))
        qubits, toffoli = counted.qubits, counted.toffoli
        columns[objective] = {
            "qubits": qubits,
            "volume": qubits * toffoli,
            "toffoli": toffoli,
            "depth": counted.depth,
        }
    for objective, own in columns.items():
        assert own[objective] == min(other[objective] for other in columns.values())
    for against in ("depth", "toffoli"):
        front = pareto_front(problem, against=against)
        assert len(front) >= 3
        for point in front:
            cost = getattr(point, against)
            assert not any(
                each["qubits"] <= point.qubits and each[against] < cost for each in columns.values()
            )


def test_one_core_gives_the_design_of_several(monkeypatch):
    designs = []
    for cores in (1, 3):
        monkeypatch.setattr(forked, "usable_cpus", lambda cores=cores: cores)
        designs.append(compile_oracle(free(k=2)).design)
    assert designs[0] == designs[1]


def test_what_was_solved_before_an_interruption_is_not_solved_again(monkeypatch, tmp_path):
    monkeypatch.setenv("QLMM_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(forked, "usable_cpus", lambda: 1)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Explorer, "_follow", interrupt)
        with pytest.raises(KeyboardInterrupt):
            compile_oracle(free(k=2))
    monkeypatch.delattr(Explorer, "_rank")
    assert verify(compile_oracle(free(k=2))).ok


def test_another_objective_reuses_every_task(monkeypatch, tmp_path):
    monkeypatch.setenv("QLMM_CACHE_DIR", str(tmp_path))
    cheap = compile_oracle(free(k=2), objective="volume")
    monkeypatch.delattr(Explorer, "_follow")
    assert compile_oracle(free(k=2)).num_qubits <= cheap.num_qubits


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_tasks_run_in_other_processes_and_come_back_in_order(monkeypatch):
    monkeypatch.setattr(forked, "usable_cpus", lambda: 2)
    results = list(forked.on_processes(lambda task: (task, os.getpid()), range(6)))
    assert [task for task, _ in results] == list(range(6))
    assert os.getpid() not in {process for _, process in results}


@pytest.mark.parametrize("steps_at_one", [10, 300])
def test_continuous_coefficients_need_no_more_steps_than_any_on_a_fine_grid(steps_at_one):
    eigenvalues = np.array([-44.4, -2.1 + 8.6j])

    def fewest_steps(alpha_1):
        alpha = np.array([-0.5, alpha_1, -0.5 - alpha_1, 1])
        powers = [np.arange(4) ** q @ alpha for q in range(4)]
        beta = np.linalg.solve([[1, 1], [2, 4]], powers[1:3])
        error = abs(powers[3] - beta @ [3, 12]) / 6 / beta.sum()
        for steps in range(max(int(np.ceil(steps_at_one * error**0.5)), 2), 400):
            polynomials = alpha - np.outer(eigenvalues / steps, [0, *beta, 0])
            if max(np.abs(np.roots(each[::-1])).max() for each in polynomials) <= 1:
                return steps
        return np.inf

    found = best_coefficients(3, Fraction(-1, 2), eigenvalues, steps_at_one)
    assert isinstance(found, Multistep)
    least = min(map(fewest_steps, np.linspace(-0.95, 1.95, 30)))
    assert fewest_steps(float(found.alpha[1])) <= least + 1


@pytest.mark.parametrize(("alpha", "order"), [([1, -2], 2), ([1, -1, 0, -1], 4)])
def test_stormers_methods_leave_nothing_behind_and_keep_their_order(alpha, order, tmp_path):
    def oracle(steps):
        formats = {"x": {"bits": 44, "alpha": alpha}, "x'": {"bits": 44}}
        main = [-1] + [0] * (len(alpha) - 1)
        return compile_oracle(
            Problem(
                equations=["x'' = -a*x"],
                time=[0, 2],
                initial={"x": 1, "x'": 0},
                candidates={"a": [1, 2]},
                goal={"minimize": "x", "tolerance": 1e-11},
                design={"alpha": main, "steps": steps, "formats": formats, "startup": "rk4"},
            )
        )

    def error(oracle):
        values = oracle.blocks.objective.values(verify(oracle)._findings.scores)
        return np.abs(values - np.cos(2 * np.sqrt([1, 2]))).max()

    coarse, fine = oracle(32), oracle(64)
    assert np.log2(error(coarse) / error(fine)) == pytest.approx(order, abs=0.3)
    assert fine.footprint.widths.garbage == 0
    fine.pinned_problem().save(tmp_path / "pinned.toml")
    assert compile_oracle(load(tmp_path / "pinned.toml")).fingerprint == fine.fingerprint


@pytest.mark.slow
def test_a_looser_tolerance_takes_no_more_qubits():
    def qubits(tolerance):
        document = example("spring_damper").document
        document["goal"]["tolerance"], document["accuracy"] = tolerance, {"x": 6.5 * tolerance}
        return compile_oracle(Problem(**document)).num_qubits

    assert qubits(1e-2) <= 1.02 * qubits(1e-3)


def test_a_stored_task_never_turns_stormers_method_into_another(monkeypatch, tmp_path):
    """Duffing's oscillator once failed so: its positions came back with first-order methods."""
    monkeypatch.setenv("QLMM_CACHE_DIR", str(tmp_path))
    problem = Problem(
        equations=["y'' = y^3/6 - y + E*sin(2.78535*t)"],
        time=[0, 3],
        initial={"y": 0, "y'": 0},
        candidates={"E": [1, 2.5]},
        goal={"maximize": "y", "tolerance": 0.005},
        design={"alpha": [-1, 0], "steps": 128, "formats": {"y": {"alpha": [1, -2]}}},
    )
    first = compile_oracle(problem, objective="volume")
    from_the_tasks = compile_oracle(problem, objective="toffoli")
    assert from_the_tasks.design.own_methods == first.design.own_methods == (STORMER[0], None)
    assert verify(from_the_tasks).ok


def test_the_hint_takes_no_second_design_and_is_remembered(monkeypatch, tmp_path):
    monkeypatch.setenv("QLMM_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(Fitted, "far_cheaper_than", lambda self, _: self.finalists[-1])
    free(k=2, steps=60).save(tmp_path / "decay.toml")
    surveys, survey = [], Survey.__init__
    monkeypatch.setattr(Survey, "__init__", lambda *given: surveys.append(survey(*given)))
    first, again = (outcome(["design", str(tmp_path / "decay.toml")]).data for _ in range(2))
    assert len(surveys) == 1
    assert first["neighbour"] == again["neighbour"]
    assert first["neighbour"]["toffoli"] <= first["toffoli"]


@pytest.mark.slow
def test_the_tutorials_default_is_no_wider_than_its_volume_design(monkeypatch, tmp_path):
    monkeypatch.setenv("QLMM_CACHE_DIR", str(tmp_path))
    page = (CIRCUITS.parent / "docs" / "tutorial.md").read_text(encoding="utf-8")
    parachute = Problem(**tomllib.loads(page.split("```toml")[1].split("```")[0]))
    default, volume = (compile_oracle(parachute, objective=each) for each in ("qubits", "volume"))
    assert default.num_qubits <= volume.num_qubits
    assert verify(default).ok
