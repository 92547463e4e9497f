import io
import json
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import qiskit_ibm_runtime
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

ADDER = ("run", "--block", "add", "--shots", 200)


@pytest.fixture(autouse=True)
def service(monkeypatch):
    """In place of IBM: every name is a local fake, and a job stands as the test says."""
    jobs, send = {}, qiskit_ibm_runtime.Sampler.run
    stand_in = SimpleNamespace(jobs=jobs, status="QUEUED", backend=lambda name: FakeManilaV2())
    stand_in.job = lambda key: SimpleNamespace(
        status=lambda: stand_in.status, result=jobs[key].result, error_message=lambda: "Too hot."
    )

    def keep(*arguments, **options):
        job = send(*arguments, **options)
        return jobs.setdefault(job.job_id(), job)

    monkeypatch.setattr(qiskit_ibm_runtime.Sampler, "run", keep)
    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", lambda: stand_in)
    return stand_in


def test_aer_finds_what_the_search_finds(qlmm, tiny):
    data = qlmm("run", tiny, "--backend", "aer", "--seed", 1, "--json").data
    assert data["best"] == qlmm("search", tiny, "--seed", 1, "--json").data["best"]
    # One iteration finds one of four with certainty; supply = 1 is the third.
    assert data["counts"] == {"10": 1024}
    assert data["success"] == pytest.approx(data["theory"])
    text = qlmm("run", tiny, "--aer-method", "statevector", "--shots", 10).out
    assert "taken from the simulated search" in text
    assert "no speed-up" in text


def test_too_many_iterations_overshoot_as_theory_says(qlmm, tiny):
    data = qlmm("run", tiny, "--iterations", 2, "--seed", 1, "--shots", 4000, "--json").data
    assert data["theory"] == pytest.approx(0.25)
    assert data["success"] == pytest.approx(0.25, abs=0.03)
    assert data["success"] == data["counts"]["10"] / 4000


def test_an_index_past_the_grid_is_never_the_best(qlmm, edited):
    problem = edited("{ start = -1, stop = 2, count = 4 }", "[0, 1, 2]")
    data = qlmm("run", problem, "--iterations", 0, "--seed", 1, "--json").data
    decoded = {each["bits"]: (each["values"], each["marked"]) for each in data["outcomes"]}
    assert decoded["11"] == (None, False)
    assert decoded["01"] == ({"supply": 1}, True)
    assert data["best"] is not None


def test_a_time_register_is_searched_but_not_shown(qlmm, edited):
    problem = edited("tolerance = 0.25", "tolerance = 0.3")
    words = ("--readout", "time-register", "--iterations", 0, "--seed", 1, "--json")
    data = qlmm("run", problem, *words).data
    assert sorted(data["counts"]) == ["00", "01", "10", "11"]
    assert data["theory"] == pytest.approx(data["guess"])
    assert data["success"] == pytest.approx(data["theory"], abs=0.03)
    assert data["theory"] < 0.25


def test_a_threshold_that_marks_nothing_is_not_run(qlmm, tiny):
    ended = qlmm("run", tiny, "--threshold", 5, "--json")
    assert (ended.status, ended.data["best"], ended.data["counts"]) == (1, None, None)


def test_what_is_out_of_reach_is_refused_before_verifying(qlmm, circuits, monkeypatch):
    monkeypatch.setattr("qlmm_qiskit.oracle_runs.sampling.search_experiment", None)
    problem = circuits / "ballistic_paper.toml"
    slow, wide = qlmm("run", problem), qlmm("run", problem, "--backend", "ibm_x", "--yes")
    assert slow.status == wide.status == 2
    assert "Aer would need at least" in slow.err
    assert "has 5 qubits" in wide.err


def test_the_tiny_search_would_be_noise_on_a_device(qlmm, tiny):
    ended = qlmm("run", tiny, "--backend", "fake_guadalupe", "--shots", 100_000)
    assert ended.status == 2
    assert "noise" in ended.err


@pytest.mark.parametrize("adders", ["ripple", "qft"])
@pytest.mark.parametrize(
    ("block", "inputs", "expected"),
    [
        ("add", "source=6 target=3", {"source": 6, "target": 1}),
        ("subtract", "source=6 target=3", {"source": 6, "target": 5}),
        ("increment", "", {"target": 0}),
        ("multiply", "a=5", {"a": 5, "b": 7, "target": 35}),
        ("less-than", "a=2", {"a": 2, "b": 7, "flag": 1}),
    ],
)
def test_a_block_is_always_right_without_noise(qlmm, block, inputs, expected, adders):
    given = [f"--input={each}" for each in inputs.split()]
    data = qlmm("run", "--block", block, "--bits", 3, "--adders", adders, *given, "--json").data
    assert (data["best"], data["success"]) == (expected, 1)


def test_an_adder_runs_on_a_fake_with_noise_and_no_question(qlmm):
    ended = qlmm(*ADDER, "--backend", "fake_manila", "--seed", 1, "--record", "job.json", "--json")
    assert "two-qubit gates, expected fidelity" in ended.err
    assert ended.data["best"] == {"source": 3, "target": 2}
    assert 0.4 < ended.data["success"] < 1
    assert qlmm("fetch", "job.json", "--json").data == ended.data


@pytest.mark.parametrize(("typed", "sent"), [(None, False), ("\n", False), ("y\n", True)])
def test_device_time_is_spent_only_when_the_user_agrees(qlmm, service, monkeypatch, typed, sent):
    keyboard = io.StringIO(typed or "y\n")
    keyboard.isatty = lambda: typed is not None
    monkeypatch.setattr(sys, "stdin", keyboard)
    ended = qlmm(*ADDER, "--backend", "ibm_x")
    assert "of device time" in ended.err
    assert ended.status == (0 if sent else 2)
    assert len(service.jobs) == len(list(Path().glob("qlmm-job-*.json"))) == sent


def test_a_search_is_decoded_from_its_record_alone(qlmm, service, edited):
    service.backend = lambda name: qiskit_ibm_runtime.fake_provider.FakeGuadalupeV2()
    problem = edited("{ start = -1, stop = 2, count = 4 }", "[2, 1, 0, -1]")
    words = ("--backend", "ibm_x", "--yes", "--record", "job.json", "--iterations", 0, "--json")
    sent = qlmm("run", problem, *words).data
    assert (sent["status"], sent["counts"], sent["best"]) == ("pending", None, None)
    problem.unlink()
    assert "is pending" in qlmm("fetch", "job.json").out
    service.status = "DONE"
    data = qlmm("fetch", "job.json", "--json").data
    assert sum(data["counts"].values()) == 1024
    supplies = {each["bits"]: each["values"]["supply"] for each in data["outcomes"]}
    assert supplies == {"00": 2, "01": 1, "10": 0, "11": -1}


def test_a_failed_job_and_an_edited_record_say_so(qlmm, service):
    qlmm(*ADDER, "--backend", "ibm_x", "--yes", "--record", "job.json")
    Path("edited.json").write_text(
        json.dumps(json.loads(Path("job.json").read_text()) | {"metadata": {}})
    )
    assert "how to read its counts" in qlmm("fetch", "edited.json").err
    service.status = "ERROR"
    ended = qlmm("fetch", "job.json")
    assert ended.status == 2
    assert "Too hot." in ended.err
