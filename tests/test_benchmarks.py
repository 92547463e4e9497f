"""The harness works. Nothing here is timed, and no peer is installed or run."""

import json
import shutil
import sys

import pytest

from benchmarks import __main__ as runner
from benchmarks.peers import environments, toffoli_loop
from benchmarks.peers.programs import adders
from benchmarks.processes import ROOT, measure
from benchmarks.tables import Table, Target, Unmeasured
from benchmarks.workloads import adder_simulation, arithmetic_blocks, spare_qubits


def test_every_workload_is_listed():
    modules = {path.stem for path in (ROOT / "benchmarks" / "workloads").glob("[a-z]*.py")}
    assert modules == set(runner.WORKLOADS)


def test_an_unknown_name_lists_the_known_ones(capsys):
    with pytest.raises(SystemExit, match="2"):
        runner.main(["nothing"])
    assert "arithmetic_blocks" in capsys.readouterr().err


def test_a_benchmark_runs_and_shows_a_missing_peer_as_missing(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(environments, "_interpreter", lambda peer: tmp_path / "absent")
    monkeypatch.setattr(arithmetic_blocks, "_WIDTHS", (4,))
    assert runner.main(["arithmetic_blocks", "-o", str(tmp_path)]) == 0

    record = json.loads((tmp_path / "arithmetic_blocks.json").read_text())
    ours, qiskit, qualtran = record["tables"][0]["rows"]
    assert (ours["Toffolis"], ours["checked"]) == (2 * 4 - 3, True)
    assert (qiskit["Toffolis"], qiskit["checked"]) == (2 * 4, True)
    assert "cannot start" in qualtran["not measured"]
    assert "Toffolis" not in qualtran
    assert record["hardware"]["processor"]
    assert (tmp_path / "arithmetic_blocks.md").read_text() in capsys.readouterr().out


def test_a_broken_benchmark_leaves_no_old_figures(tmp_path, monkeypatch):
    (tmp_path / "arithmetic_blocks.md").write_text("old")
    monkeypatch.setattr(arithmetic_blocks, "run", lambda: 1 / 0)
    assert runner.main(["arithmetic_blocks", "-o", str(tmp_path)]) == 1
    assert not list(tmp_path.glob("arithmetic_blocks.*"))


def test_a_wrong_circuit_gets_no_figures():
    case = next(arithmetic_blocks.cases(4))
    row = arithmetic_blocks.counted(case._replace(circuit=case.circuit.inverse()), 4)
    assert row["not measured"] == "wrong result"
    assert "Toffolis" not in row


def test_the_adder_rounds_add():
    work = adders.Rounds(**adder_simulation.one_round(8))
    assert sorted(adders._lanes(work, 5)()) == work.expected(5) != work.expected(4)
    assert sorted(adders._kickmix(work, 128)()) == work.expected(128)


def test_our_adder_trades_qubits_for_toffolis_as_kickmixs_does():
    ours, theirs = spare_qubits.run().tables[0].rows[:2]
    assert ours | {"library": None} == theirs | {"library": None}


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
def test_the_c_loop_agrees_with_numpy(monkeypatch):
    monkeypatch.setattr(toffoli_loop, "_GATE_LANES_A_TRIAL", 10**8)
    assert toffoli_loop.toffoli_loop(20).lanes % 512 == 0


def test_peak_memory_is_the_childs_own():
    small, large = (measure(sys.executable, "-c", f"b'x' * {size}") for size in (1, 10**8))
    assert small.megabytes < 60
    assert large.megabytes > 100


def test_a_failed_process_says_why():
    with pytest.raises(Unmeasured, match="status 1: ValueError: why"):
        measure(sys.executable, "-c", "raise ValueError('why')")


def test_markdown_leaves_gaps_blank():
    table = Table("T", [{"a": "x|y", "not measured": "gone"}, {"a": 12345, "b": 0.12345}])
    lines = [[cell.strip() for cell in line.split(" |")] for line in table.markdown().splitlines()]
    assert lines[2][:3] == ["| a", "b", "not measured"]
    assert lines[4][:3] == ["| x\\|y", "", "gone"]
    assert lines[5][:3] == ["| 12,345", "0.123", ""]


@pytest.mark.parametrize(
    ("measured", "sense", "verdict"),
    [
        (3, "at least", "met"),
        (3, "at most", "MISSED"),
        (1, "at least", "MISSED"),
        (None, "at most", "not measured"),
    ],
)
def test_a_target_is_met_only_by_a_measurement(measured, sense, verdict):
    assert Target("figure", measured, sense, 2).verdict == verdict
