import json
import os
import re
import socket
import traceback
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from qiskit import ClassicalRegister, QuantumCircuit

from qlmm_qiskit.arithmetic import Add
from qlmm_qiskit.backends.grover import grover_circuit
from qlmm_qiskit.backends.ibm import fetch_job, plan_job, read_record, resolve_device, submit_job
from qlmm_qiskit.errors import InputError
from tests.ibm_mock import DROP, FIRST, KEY, SECOND, mocked_ibm

ONE_PLUS_TWO = 1 | 3 << 2
SEND, LIST = "POST /jobs$", "GET /jobs$"
DONE = {"status": "Completed"}


@pytest.fixture(autouse=True)
def ibm(tmp_path_factory):
    with mocked_ibm(tmp_path_factory.mktemp("account")) as service:
        yield service


@pytest.fixture
def path(tmp_path):
    return tmp_path / "job.json"


@pytest.fixture
def plan():
    return plan_job(adding(2), resolve_device("ibm_small"), shots=200, seed=0)


def adding(bits):
    add = Add(bits)
    circuit = QuantumCircuit(add.num_qubits)
    circuit.x([0, bits + 1])
    circuit.append(add, circuit.qubits)
    circuit.add_register(ClassicalRegister(bits, "first"), ClassicalRegister(bits, "sum"))
    circuit.measure(range(2 * bits), range(2 * bits))
    return circuit


def test_these_tests_can_open_no_connection_and_do_sign_in(ibm):
    with socket.socket() as server, socket.socket() as client:
        server.bind(("127.0.0.1", 0))
        server.listen()
        with pytest.raises(AssertionError, match="network"):
            client.connect(server.getsockname())
    ibm.escapes.clear()
    resolve_device("ibm_small")
    assert "POST /identity/token$" in ibm.requests


def test_an_adder_runs_on_a_fake_device_with_noise(ibm, path):
    plan = plan_job(adding(2), resolve_device("fake_guadalupe"), shots=2000, seed=1)
    assert plan.checked
    assert not plan.is_noise
    assert plan.two_qubit_gates == plan.circuit.count_ops()["cx"]
    record = submit_job(plan, path, {"ports": {"source": [0, 1]}})
    right = record.counts[ONE_PLUS_TWO] / 2000
    assert right < 1
    assert right == pytest.approx(plan.fidelity, abs=0.06)
    assert fetch_job(path) == record
    assert record.metadata == {"ports": {"source": [0, 1]}}
    assert submit_job(plan, path).counts == record.counts
    assert not ibm.requests


def test_the_documented_example_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/devices.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    counts = read_record("job.json").counts
    assert (max(counts, key=counts.get), sum(counts.values())) == (0, 1000)


def test_a_job_is_recorded_first_and_fetched_later(plan, ibm, path):
    on_disk = []
    ibm.on_job = lambda job: on_disk.append(read_record(path))
    record = submit_job(plan, path)
    (job,) = ibm.jobs.values()
    assert [(each.status, [each.tag]) for each in on_disk] == [("unconfirmed", job["tags"])]
    assert (record.status, record.job_id, record.counts) == ("pending", job["id"], None)
    assert fetch_job(path) == record
    with pytest.raises(InputError, match="has not been fetched"):
        submit_job(plan, path)
    ibm.state = DONE
    assert fetch_job(path).counts == read_record(path).counts == {ONE_PLUS_TWO: 200}
    assert KEY not in path.read_text()
    assert "crn:" not in path.read_text()


def test_a_job_goes_with_decoupling_pulses_and_a_time_limit(plan, ibm, path):
    submit_job(plan, path)
    (job,) = ibm.jobs.values()
    sent = ibm.program(job).items[0].circuit.count_ops()
    assert sent["x"] > plan.circuit.count_ops().get("x", 0)
    assert sent["delay"]
    assert plan.device_seconds < job["cost"] < 120


@pytest.mark.parametrize("fault", [DROP, 502, 504])
def test_a_lost_reply_is_made_good_by_the_tag_and_pays_once(fault, plan, ibm, path):
    ibm.after[SEND] = fault
    assert submit_job(plan, path).job_id == read_record(path).job_id == "job0"
    assert len(ibm.jobs) == 1


def test_a_job_in_doubt_is_found_later_in_its_own_instance(ibm, path):
    ibm.devices = {FIRST: ["ibm_small"], SECOND: ["ibm_wide"]}
    plan = plan_job(adding(2), resolve_device("ibm_small"), shots=200, seed=0)
    ibm.after[SEND] = ibm.before[LIST] = DROP
    with pytest.raises(InputError, match=r"do not send it again: `qlmm fetch") as caught:
        submit_job(plan, path)
    assert "try again" not in str(caught.value)
    with pytest.raises(InputError, match="has not been fetched"):
        submit_job(plan, path)
    with pytest.raises(InputError, match="cannot be reached"):
        fetch_job(path)
    ibm.before, ibm.state = {}, DONE
    assert (fetch_job(path).job_id, read_record(path).counts) == ("job0", {ONE_PLUS_TWO: 200})
    assert len(ibm.jobs) == 1


def test_ctrl_c_while_sending_leaves_a_record_that_finds_the_job(plan, ibm, path):
    ibm.after[SEND] = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt), pytest.warns(UserWarning, match="qlmm fetch"):
        submit_job(plan, path)
    assert (fetch_job(path).status, read_record(path).job_id) == ("pending", "job0")


def test_a_job_that_never_arrived_frees_its_record_in_time(plan, ibm, path):
    ibm.before[SEND] = DROP
    with pytest.raises(InputError, match="may have reached"):
        submit_job(plan, path)
    assert fetch_job(path).status == "unconfirmed"
    path.write_text(read_record(path).changed(submitted=datetime.now(UTC) - timedelta(1)).text())
    assert fetch_job(path).status == "unsent"
    ibm.before = {}
    assert submit_job(plan, path).status == "pending"


@pytest.mark.parametrize(
    ("where", "fault", "words"),
    [(SEND, 403, "HTTP 403.*Not today"), (SEND, 429, "limiting"), ("/status", DROP, "reached")],
)
def test_a_job_that_was_surely_not_made_leaves_the_path_as_it_was(
    where, fault, words, plan, ibm, path
):
    ibm.before[where] = fault
    with pytest.raises(InputError, match=f"{words}.*No job was made"):
        submit_job(plan, path)
    assert not path.exists()
    path.write_text("earlier")
    with pytest.raises(InputError):
        submit_job(plan, path)
    assert (path.read_text(), ibm.jobs) == ("earlier", {})


def test_nothing_is_sent_unless_its_record_can_be_saved(plan, ibm, tmp_path):
    for path in (tmp_path / "missing" / "job.json", tmp_path, os.devnull):
        with pytest.raises(InputError, match="cannot write"):
            submit_job(plan, path)
    with pytest.raises(InputError, match="plain JSON"):
        submit_job(plan, tmp_path / "job.json", {"bad": object()})
    assert not ibm.jobs


def test_a_disk_that_fills_after_sending_loses_nothing(plan, ibm, path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    ibm.on_job = lambda job: monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.warns(UserWarning, match="No space.*job0"):
        submit_job(plan, path)
    assert fetch_job(path).job_id == "job0"


@pytest.mark.parametrize(
    ("where", "fault", "words"),
    [
        ("", DROP, "cannot be reached"),
        ("/identity/token", 400, "not accepted"),
        ("/identity/token", 503, "unavailable"),
        ("/backends$", 503, "unavailable"),
        ("/backends$", 401, "not accepted"),
        ("/backends$", DROP, "cannot be reached"),
        ("/configuration", 500, "unavailable"),
        ("/properties", DROP, "connection broke"),
        ("/usage", 429, "limiting"),
    ],
)
def test_a_failure_is_named_for_what_it_is_and_shows_no_key(where, fault, words, ibm):
    ibm.before[where] = fault
    with pytest.raises(InputError, match=words) as caught:
        plan_job(adding(2), resolve_device("ibm_small"))
    assert KEY not in "".join(traceback.format_exception(caught.value))


def test_a_missing_device_job_or_account_is_named(plan, ibm, path):
    with pytest.raises(InputError, match="no such device"):
        resolve_device("ibm_nowhere")
    submit_job(plan, path)
    ibm.jobs.clear()
    with pytest.raises(InputError, match="no such job"):
        fetch_job(path)
    ibm.account.write_text("{}")
    with pytest.raises(InputError, match="no IBM Quantum account is saved"):
        fetch_job(path)


def test_the_time_follows_ibms_formula_and_is_held_against_the_quota(ibm, path):
    device = resolve_device("ibm_small")
    assert 2 < plan_job(adding(2), device, shots=1).device_seconds < 2.001
    ibm.usage = {"usage_limit_seconds": 3600, "usage_consumed_seconds": 3000}
    plan = plan_job(adding(2), device, shots=10**6)
    # 250 µs between shots, and 10 to 30 µs for the reset, the gates and the readout.
    assert (262 < plan.device_seconds < 282, plan.seconds_left) == (True, 600)
    with pytest.raises(InputError, match=r"4\d.*minutes.*has 10 minutes left"):
        plan_job(adding(2), device, shots=10**7)
    for usage in ({"usage_consumed_seconds": 3500}, {"usage_limit_reached": True}):
        ibm.usage = {"usage_limit_seconds": 3600} | usage
        with pytest.raises(InputError, match="nothing was sent"):
            submit_job(plan, path)
    assert not ibm.jobs
    assert not path.exists()


def test_a_pending_record_of_version_1_is_fetched_by_its_id(plan, ibm, path):
    kept = json.loads(submit_job(plan, path).text()) | {"version": 1}
    new = ("tag", "outcome_bits", "clean_counts")
    path.write_text(json.dumps({key: kept[key] for key in kept if key not in new}))
    ibm.state = DONE
    assert (fetch_job(path).counts, read_record(path).clean_counts) == ({ONE_PLUS_TWO: 200}, None)


@pytest.mark.parametrize("text", [None, "", "[]", '{"version": 3}', '{"version": 1}'])
def test_a_bad_record_is_refused(text, path):
    if text is not None:
        path.write_text(text)
    with pytest.raises(InputError, match=r"job\.json.*job record"):
        fetch_job(path)


def test_a_misspelt_fake_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean fake_fez"):
        resolve_device("FakeFez")


@pytest.mark.slow
def test_limits_are_checked_before_anything_is_sent(plan):
    fez = resolve_device("fake_fez")
    with pytest.raises(InputError, match="has 156 qubits"):
        plan_job(adding(60), fez)
    with pytest.raises(InputError, match="shots are too many"):
        plan_job(adding(2), fez, shots=10**7 + 1)
    with pytest.raises(InputError, match="IBM takes 5,000,000"):
        plan_job(grover_circuit(Add(2).circuit(), range(4), 10**9), fez)
    with pytest.raises(InputError, match=r"out of reach.*noise"):
        plan_job(grover_circuit(Add(12).circuit(), range(4), 30), fez)
    long = grover_circuit(Add(2).circuit(), range(3), 200)
    with pytest.raises(InputError, match="fewer shots"):
        plan_job(long, plan.device, shots=10**7, seed=0)
    assert "will be noise" in plan_job(long, plan.device, seed=0).verdict
