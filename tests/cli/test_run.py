import io
import json
import math
import sys
from pathlib import Path

import pytest

from qlmm_qiskit import compile_oracle, load
from qlmm_qiskit.oracle_runs.legend import Axis, Legend
from qlmm_qiskit.problem.grid import Parameter
from tests.ibm_mock import DROP, KEY, mocked_ibm

ADDER = ("run", "--block", "add", "--shots", 200)
SEND = (*ADDER, "--backend", "ibm_small", "--yes")


@pytest.fixture(autouse=True)
def ibm(tmp_path_factory):
    with mocked_ibm(tmp_path_factory.mktemp("account")) as service:
        yield service


def test_aer_finds_what_the_search_finds(qlmm, tiny):
    data = qlmm("run", tiny, "--backend", "aer", "--seed", 1, "--json").data
    assert data["best"] == qlmm("search", tiny, "--seed", 1, "--json").data["best"]
    # One iteration finds one of four with certainty; supply = 1 is the third.
    assert data["counts"] == data["clean_counts"] == {"10": 1024}
    assert (data["clean_shots"], data["success_when_clean"]) == (1024, 1)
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
    slow, wide = qlmm("run", problem), qlmm("run", problem, "--backend", "ibm_small", "--yes")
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
    assert (data["clean_shots"], data["success_when_clean"]) == (1024, 1)


def test_an_adder_runs_on_a_fake_with_noise_and_no_question(qlmm):
    ended = qlmm(*ADDER, "--backend", "fake_manila", "--seed", 1, "--record", "job.json", "--json")
    assert "two-qubit gates, expected fidelity" in ended.err
    assert ended.data["best"] == {"source": 3, "target": 2}
    assert 0.4 < ended.data["success"] < 1
    assert qlmm("fetch", "job.json", "--json").data == ended.data


@pytest.mark.parametrize(("typed", "sent"), [(None, False), ("\n", False), ("y\n", True)])
def test_device_time_is_spent_only_when_the_user_agrees(qlmm, ibm, monkeypatch, typed, sent):
    keyboard = io.StringIO(typed or "y\n")
    keyboard.isatty = lambda: typed is not None
    monkeypatch.setattr(sys, "stdin", keyboard)
    ibm.usage = {"usage_limit_seconds": 600}
    ended = qlmm(*ADDER, "--backend", "ibm_small")
    assert "about 2.05 seconds of device time, with 10 minutes left" in ended.err
    assert ended.status == (0 if sent else 2)
    assert len(ibm.jobs) == len(list(Path().glob("qlmm-job-*.json"))) == sent


def test_a_search_is_decoded_from_its_record_alone(qlmm, ibm, edited):
    problem = edited("{ start = -1, stop = 2, count = 4 }", "[2, 1, 0, -1]")
    words = ("--backend", "ibm_wide", "--yes", "--record", "job.json", "--iterations", 0, "--json")
    sent = qlmm("run", problem, *words).data
    assert (sent["status"], sent["counts"], sent["best"]) == ("pending", None, None)
    problem.unlink()
    assert "is pending" in qlmm("fetch", "job.json").out
    ibm.state = {"status": "Completed"}
    data = qlmm("fetch", "job.json", "--json").data
    assert sum(data["counts"].values()) == 1024
    supplies = {each["bits"]: each["values"]["supply"] for each in data["outcomes"]}
    assert supplies == {"00": 2, "01": 1, "10": 0, "11": -1}


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"status": "Failed", "reason": f"Too hot for Bearer {KEY}"}, "failed: Too hot"),
        ({"status": "Cancelled", "reason": "Ran too long", "reason_code": 1305}, "fewer shots"),
        ({"status": "Failed", "reason": "Ran too long", "reason_code": 1305}, "fewer shots"),
        ({"status": "Cancelled", "reason": "Device retired"}, "was cancelled: Device retired."),
        ({"status": "Cancelled"}, "was cancelled."),
    ],
)
def test_a_job_that_ends_badly_says_why(qlmm, ibm, state, words):
    qlmm(*SEND, "--record", "job.json")
    ibm.state, ibm.result = state, ""
    ended = qlmm("fetch", "job.json")
    assert (ended.status, words in ended.err) == (2, True)
    assert KEY not in ended.err + Path("job.json").read_text()
    ibm.before[""] = DROP
    assert words in qlmm("fetch", "job.json").err


def test_an_empty_result_is_named_and_can_be_fetched_again(qlmm, ibm):
    qlmm(*SEND, "--record", "job.json")
    ibm.state, ibm.result = {"status": "Completed"}, ""
    assert "gave an empty result" in qlmm("fetch", "job.json").err
    ibm.result = None
    assert qlmm("fetch", "job.json", "--json").data["success"] == 1


def test_repeating_a_command_that_lost_its_reply_pays_nothing(qlmm, ibm):
    ibm.after["POST /jobs$"] = KeyboardInterrupt()
    ended = qlmm(*SEND)
    (record,) = Path().glob("qlmm-job-*.json")
    assert (ended.status, f"qlmm fetch {record}" in ended.err) == (130, True)
    ibm.after = {}
    assert "may have reached IBM" in qlmm(*SEND).err
    assert qlmm("fetch", record, "--json").data["job_id"] == "job0"
    assert len(ibm.jobs) == 1
    assert qlmm(*SEND).status == 0
    assert len(list(Path().glob("qlmm-job-*.json"))) == 2


def test_an_edited_record_says_so(qlmm):
    qlmm(*SEND, "--record", "job.json")
    Path("edited.json").write_text(
        json.dumps(json.loads(Path("job.json").read_text()) | {"metadata": {}})
    )
    assert "how to read its counts" in qlmm("fetch", "edited.json").err


def test_a_stored_legend_keeps_a_log_scale():
    axis = Axis.model_validate(vars(Parameter("k", None, 4, 1, 1000, scale="log")))
    stored = Legend(kind="search", axes=[axis], marked=[2], theory=1, guess=0.25).model_dump_json()
    samples = Legend.model_validate_json(stored).read("aer", 10, {2: 6, 1: 4}, {2: 3, 1: 1})
    assert samples.best == {"k": pytest.approx(100)}
    assert (samples.success, samples.clean_shots, samples.success_when_clean) == (0.6, 4, 0.75)


def test_a_work_qubit_left_at_one_is_seen(qlmm, monkeypatch):
    from qlmm_qiskit.oracle_runs import experiments

    def dirty(*arguments, build=experiments.block_experiment):
        experiment = build(*arguments)
        experiment.circuit.x(experiment.circuit.ancillas[-1])
        return experiment

    monkeypatch.setattr(experiments, "block_experiment", dirty)
    data = qlmm(*ADDER, "--bits", 3, "--json").data
    assert (data["success"], data["clean_shots"], data["success_when_clean"]) == (1, 0, None)
    assert "no shot left" in qlmm(*ADDER, "--bits", 3).out


@pytest.mark.slow
def test_an_equation_is_searched_on_a_noisy_device(qlmm, circuits):
    problem = circuits / "device.toml"
    design = compile_oracle(load(problem)).design
    assert design.multistep_count >= 2
    best = max(feed for feed in range(4) if feed * math.expm1(1.5) < 9)
    data = qlmm("run", problem, "--backend", "fake_fez", "--seed", 1, "--json").data
    assert data["best"] == qlmm("search", problem, "--json", "--seed", 1).data["best"]
    assert (data["best"], data["guess"]) == ({"feed": best}, 0.25)
    assert data["success"] == data["counts"]["10"] / 1024 >= 0.45
    assert data["success_when_clean"] == data["clean_counts"]["10"] / data["clean_shots"] >= 0.75
    assert data["clean_shots"] < 1024
