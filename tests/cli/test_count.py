import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import qpy, transpile

from qlmm_qiskit.oracle_costs.paper_formulas import per_step


def total(formula):
    held = formula["state"] + formula["steps"] * formula["garbage_per_step"]
    return held + formula["workspace"] + formula["other"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "published"),
    [("spring_damper_paper", (177, 8, 112)), ("ballistic_paper", (122, 12, 146))],
)
def test_the_published_designs_have_the_papers_terms(qlmm, circuits, name, published):
    data = qlmm("count", circuits / f"{name}.toml", "--json").data
    formula, depth = data["formula"], data["depth_formula"]
    assert (formula["state"], formula["garbage_per_step"], formula["steps"]) == published
    assert type(formula["garbage_per_step"]) is int
    assert total(formula) == formula["qubits"] == data["qubits"]
    assert sum(each["qubits_per_step"] for each in data["leftovers"].values()) == published[1]
    assert depth["predicted"] == published[2] * depth["step_depth"] <= depth["predicted_bound"]
    assert depth["forward_steps"] == pytest.approx(depth["predicted"], rel=0.1)
    assert depth["whole_call"] == data["depth"] > depth["forward_steps"]


def test_counts_equal_qiskits_on_the_exported_file(qlmm, tiny):
    basis = ["x", "cx", "ccx", "swap", "cswap", "h", "z", "p", "cp"]
    data = qlmm("count", tiny, "--basis", ",".join(basis), "--json").data
    qlmm("export", tiny, "-o", "out.qpy")
    with open("out.qpy", "rb") as stream:
        flat = transpile(qpy.load(stream)[0], basis_gates=basis, optimization_level=0)
    kinds = flat.count_ops()
    assert (data["qubits"], data["gates"]) == (flat.num_qubits, flat.size())
    assert (data["depth"], data["gates_by_kind"]) == (flat.depth(), dict(kinds))
    assert data["toffoli"] == kinds["ccx"] + kinds.get("cswap", 0)
    assert sum(part["gates"] for part in data["parts"].values()) == data["gates"]
    assert total(data["formula"]) == data["qubits"]


def test_the_formula_holds_with_checkpoints(qlmm, edited):
    problem = edited("steps = 3", "steps = 64", "bits = 4", "bits = 6")
    cap = qlmm("count", problem, "--json").data["qubits"] - 10
    data = qlmm("count", problem, "--max-qubits", cap, "--json").data
    assert data["formula"]["checkpoints"] > 0
    assert total(data["formula"]) == data["qubits"] <= cap


@given(st.integers(0, 5000), st.integers(1, 20_000), st.integers(0, 300))
def test_garbage_per_step_is_the_mean(garbage, steps, state):
    mean = per_step(garbage, steps, state, 7, 3)
    assert mean == pytest.approx(garbage / steps, rel=1e-15)
    assert isinstance(mean, int) == (garbage % steps == 0)


def test_a_neighbouring_float_makes_the_sum_exact():
    assert 25 * (7 / 25) != 7
    assert 1 + 25 * per_step(7, 25, 1, 0, 0) == 8
    assert 49 * (1 / 49) != 1
    assert 49 * per_step(1, 49, 0, 0, 0) == 1


def test_a_finer_synthesis_costs_more_t_gates(qlmm, tiny):
    coarse = qlmm("count", tiny, "--synthesis-error", 1e-3, "--json").data
    assert coarse["t_count"] < qlmm("count", tiny, "--json").data["t_count"]


def test_the_text_is_honest_about_a_small_grid(qlmm, tiny):
    text = qlmm("count", tiny).out
    assert "A classical sweep wins" in text
    assert "erased by measurement (not unitary" in text


def test_a_large_grid_takes_fewer_calls_than_candidates(qlmm, edited):
    data = qlmm("count", edited("count = 4", "count = 65536"), "--estimate", "--json").data
    search = data["search"]
    assert 256 < search["expected_calls"] < 22.5 * 256
    assert search["toffoli"] == round(search["expected_calls"] * data["toffoli"])
    assert search["break_even"] < search["classical_solves"] == 65536
    assert search["physical"]["physical_qubits"] > 100 * data["qubits"]
    assert "a sweep on one core wins unless" in search["verdict"]


def test_only_the_estimate_needs_its_extra(qlmm, tiny, monkeypatch):
    monkeypatch.setitem(sys.modules, "qdk.qre", None)
    assert qlmm("count", tiny, "--json").data["search"]["physical"] is None
    ended = qlmm("count", tiny, "--estimate")
    assert ended.status == 2
    assert 'pip install ".[estimate]"' in ended.err
