"""What IBM's service may do out of the ordinary, through its real client."""

import json

import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from urllib3.exceptions import ReadTimeoutError

from qlmm_qiskit.backends.ibm import fetch_job, plan_job, read_record, resolve_device, submit_job
from qlmm_qiskit.circuit.measurements import ERASE_X, FEEDBACK
from qlmm_qiskit.errors import InputError
from tests.ibm_mock import DROP, FIRST, SECOND, mocked_ibm, snapshot

SEND, LIST = "POST /jobs$", "GET /jobs$"


@pytest.fixture(autouse=True)
def ibm(tmp_path):
    with mocked_ibm(tmp_path) as service:
        service.devices = {FIRST: ["ibm_small"], SECOND: ["ibm_wide"]}
        yield service


@pytest.fixture
def path(tmp_path):
    return tmp_path / "job.json"


@pytest.fixture
def plan():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.measure_all()
    return plan_job(circuit, resolve_device("ibm_small"), shots=10, seed=0)


@pytest.mark.parametrize("status", [408, 409, 499])
def test_a_reply_that_is_no_refusal_keeps_the_record(status, plan, ibm, path):
    ibm.after[SEND], ibm.before[LIST] = status, DROP
    with pytest.raises(InputError, match="may have reached IBM"):
        submit_job(plan, path)
    ibm.before = {}
    assert [fetch_job(path).job_id] == list(ibm.jobs)


def test_an_unknown_status_is_named_and_the_record_kept(plan, ibm, path):
    submit_job(plan, path)
    ibm.state = {"status": "Quarantined", "reason": "under review"}
    with pytest.raises(InputError, match=r"QUARANTINED.*under review"):
        fetch_job(path)
    ibm.state = {"status": "Completed"}
    assert fetch_job(path).counts == {1: 10}


def test_a_job_cancelled_for_its_length_has_ended(plan, ibm, path):
    submit_job(plan, path)
    ibm.state = {"status": "Cancelled - Ran too long"}
    assert fetch_job(path).status == "failed"
    assert "time limit" in read_record(path).reason


@pytest.mark.parametrize(
    ("given", "kept"), [("a fridge", "a fridge"), (None, "IBM gave no reason")]
)
def test_a_failed_job_with_no_results_keeps_its_reason(given, kept, plan, ibm, path):
    submit_job(plan, path)
    ibm.state, ibm.before["/results"] = {"status": "Failed", "reason": given}, 404
    fetch_job(path)
    assert (read_record(path).status, read_record(path).reason) == ("failed", kept)


@pytest.mark.parametrize("tagged", [True, False])
def test_a_job_is_found_under_another_default_instance(tagged, plan, ibm, path):
    record = submit_job(plan, path)
    path.write_text(record.changed(tag=record.tag if tagged else "").text())
    accounts = json.loads(ibm.account.read_text())
    accounts["default-ibm-quantum-platform"]["instance"] = SECOND
    ibm.account.write_text(json.dumps(accounts))
    ibm.state = {"status": "Completed"}
    assert fetch_job(path).counts == {1: 10}


def test_a_circuit_that_uncomputes_by_measurement_is_sent(ibm, path, monkeypatch):
    configuration = snapshot("ibm_small", "conf")
    instructions = [*configuration["supported_instructions"], "if_else"]
    monkeypatch.setitem(configuration, "supported_instructions", instructions)
    circuit = QuantumCircuit(3, 2)
    circuit.add_register(ClassicalRegister(1, "record"))
    circuit.h([0, 1])
    circuit.ccx(0, 1, 2)
    circuit.append(FEEDBACK[ERASE_X], [0, 1, 2], [2])
    circuit.h([0, 1])
    circuit.measure([0, 1], [0, 1])
    submit_job(plan_job(circuit, resolve_device("ibm_small"), shots=64, seed=0), path)
    ibm.state = {"status": "Completed"}
    # Only if each correction was made do the first two qubits always come back to zero.
    assert set(fetch_job(path).counts) == {0b000, 0b100}


def test_no_request_waits_for_ever(plan, ibm, path):
    submit_job(plan, path)
    ibm.state = {"status": "Completed"}
    ibm.before["/results"] = ReadTimeoutError(None, "/results", "Read timed out.")
    with pytest.raises(InputError, match="cannot be reached"):
        fetch_job(path)
    assert {"GET /backends$", "GET /jobs/job0/results$"} <= set(ibm.requests)
    assert None not in ibm.read_timeouts


def test_a_retry_is_held_against_the_quota_of_the_devices_own_instance(plan, ibm, path, tmp_path):
    ibm.before[SEND] = DROP
    with pytest.raises(InputError, match="may have reached"):
        submit_job(plan, path)
    ibm.before, ibm.usage_of = {}, {FIRST: {"usage_limit_reached": True}}
    with pytest.raises(InputError, match="used up its time"):
        submit_job(plan, tmp_path / "again.json")
    assert not ibm.jobs
