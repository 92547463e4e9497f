import math
from importlib import metadata
from pathlib import Path

import pytest
from qiskit import qasm2, qpy

from qlmm_qiskit import load

TRUE_VALUE = 1 - math.exp(-1)


def test_search_finds_the_closed_form_answer_and_says_what_it_checked(qlmm, tiny):
    found = qlmm("search", tiny, "--seed", 1, "--json")
    assert (found.status, found.data["best"], found.data["checked"]) == (0, {"supply": 1}, 4)
    assert found.data["value"] == pytest.approx(TRUE_VALUE, abs=0.25)
    assert qlmm("search", tiny, "--seed", 1, "--json").data == found.data
    surer = qlmm("search", tiny, "--seed", 1, "--confidence", 1 - 1e-9, "--json")
    assert surer.data["oracle_calls"] > found.data["oracle_calls"] > 0
    text = qlmm("search", tiny, "--seed", 1).out
    for words in ("supply = 1", "4 of 4 candidates", "every one of the 4", "no speed-up"):
        assert words in text


@pytest.mark.parametrize("command", ["search", "run"])
def test_with_no_feasible_candidate_the_condition_is_named(qlmm, edited, command):
    ended = qlmm(command, edited("v < 1", "v < -1.5"), "--json")
    assert (ended.status, ended.data["best"]) == (1, None)
    assert "v < -1.5" in ended.data["reason"]


def test_verify_passes(qlmm, tiny):
    ended = qlmm("verify", tiny, "--json")
    assert (ended.status, ended.data["checked"]) == (0, 4)
    assert ended.data["ok"] is ended.data["clean"] is True
    assert 0 < ended.data["max_error"]["v"] < 0.25
    assert "passed" in qlmm("verify", tiny).out


def test_verify_names_the_candidate_step_and_state_of_an_overflow(qlmm, overflowing):
    ended = qlmm("verify", overflowing, "--json")
    assert (ended.status, ended.data["ok"]) == (1, False)
    fault = ended.data["faults"][0]
    assert (fault["kind"], fault["state"]) == ("overflow", "v")
    assert "supply = " in fault["message"]
    assert fault["message"] in qlmm("verify", overflowing).out


@pytest.mark.parametrize("words", ["search", "run", "export -o out.qasm"])
def test_an_oracle_that_fails_verification_is_not_handed_out(qlmm, overflowing, words):
    ended = qlmm(*words.split(), overflowing, "--json")
    assert (ended.status, ended.data["best"]) == (1, None)
    assert "fails verification: supply = " in ended.err
    assert not Path("out.qasm").exists()


def test_an_unverified_export_says_so(qlmm, overflowing):
    ended = qlmm("export", overflowing, "-o", "out.qasm", "--no-verify", "--json")
    assert (ended.status, ended.data["checked"]) == (0, 0)
    assert "verified no candidate" in ended.err


@pytest.mark.slow
def test_a_saved_design_rebuilds_the_same_bytes(qlmm, tiny):
    Path("free.toml").write_text(tiny.read_text().partition("[design]")[0])
    chosen = qlmm("design", "free.toml", "--k", 2, "-o", "pinned.toml", "--json").data
    assert chosen["status"] in ("optimal", "feasible")
    assert chosen["steps"] * chosen["step"] == pytest.approx(1)
    assert len(chosen["alpha"]) == len(chosen["beta"]) == chosen["k"] == 2
    assert sum(chosen["alpha"]) == pytest.approx(-1)
    assert qlmm("design", "pinned.toml", "--json").data["status"] == "pinned"
    qlmm("export", "free.toml", "--k", 2, "-o", "free.qasm", "--threshold", 0.3)
    qlmm("export", "pinned.toml", "-o", "pinned.qasm", "--threshold", 0.3)
    assert Path("free.qasm").read_bytes() == Path("pinned.qasm").read_bytes()
    assert qasm2.load("pinned.qasm").num_qubits == chosen["qubits"]


def test_the_front_has_the_contracts_keys(qlmm, tiny):
    front = qlmm("design", tiny, "--pareto", "--json").data["front"]
    counted = qlmm("count", tiny, "--json").data
    assert (front[-1]["qubits"], front[-1]["depth"]) == (counted["qubits"], counted["depth"])


def test_options_override_the_file(qlmm, tiny):
    ended = qlmm("design", tiny, "--adders", "ripple", "--method", "euler", "--json")
    assert (ended.data["adders"], ended.data["method"], ended.data["k"]) == ("ripple", "euler", 1)
    assert "euler" in qlmm("design", tiny, "--method", "euler").out
    assert qlmm("count", tiny, "--adders", "ripple", "--json").data["rotations"] == 0
    capped = qlmm("count", tiny, "--max-qubits", 5)
    assert capped.status == 2
    assert "smallest cap that works" in capped.err


@pytest.mark.parametrize(
    ("words", "registers", "measured"),
    [
        ("", ["candidate", "flag", "work"], 0),
        ("--phase", ["candidate", "work"], 0),
        ("--grover --threshold 0.25", ["candidate", "work"], 2),
        ("--iterations 3", ["candidate", "work"], 2),
    ],
)
def test_export_writes_each_kind_of_circuit(qlmm, tiny, words, registers, measured):
    assert qlmm("export", tiny, "-o", "out.qasm", *words.split()).status == 0
    circuit = qasm2.load("out.qasm")
    assert [register.name for register in circuit.qregs] == registers
    assert circuit.num_clbits == measured


def test_export_writes_one_block(qlmm, tiny):
    for name in ("step", "start-up"):
        ended = qlmm("export", tiny, "-o", "out.qasm", "--block", name, "--json")
        assert qasm2.load("out.qasm").num_qubits == ended.data["qubits"]
    assert "start-up, step" in qlmm("export", tiny, "-o", "out.qasm", "--block", "leap").err


def test_the_format_follows_the_suffix_unless_it_is_given(qlmm, tiny):
    qlmm("export", tiny, "-o", "a.qasm3")
    qlmm("export", tiny, "-o", "b.qasm3", "--format", "qasm2")
    qlmm("export", tiny, "-o", "c.QPY")
    assert "OPENQASM 3" in Path("a.qasm3").read_text()
    assert "OPENQASM 2" in Path("b.qasm3").read_text()
    with open("c.QPY", "rb") as stream:
        assert len(qpy.load(stream)) == 1


def test_report_writes_a_page_in_which_the_title_stays_text(qlmm, edited):
    problem = edited("The supply", "</script><b>")
    assert qlmm("report", problem, "-o", "page.html", "--no-front", "--json").data["ok"]
    page = Path("page.html").read_text(encoding="utf-8")
    assert "&lt;/script&gt;&lt;b&gt;" in page
    assert "</script><b>" not in page


def test_an_example_is_written_once(qlmm, circuits):
    names = qlmm("example", "--json").data["examples"]
    assert set(names) == {path.stem for path in circuits.glob("*.toml")}
    assert qlmm("example", "pendulum").status == 0
    assert load("pendulum.toml").title == names["pendulum"]
    Path("pendulum.toml").write_text("mine")
    assert qlmm("example", "pendulum").status == 2
    assert Path("pendulum.toml").read_text() == "mine"


def test_version(qlmm):
    assert qlmm("--version") == (0, f"qlmm {metadata.version('qlmm-qiskit')}\n", "")
