import json
import os
import traceback
from types import SimpleNamespace

import pytest
import qiskit_ibm_runtime
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime.accounts import AccountNotFoundError
from qiskit_ibm_runtime.exceptions import IBMNotAuthorizedError, IBMRuntimeError, RuntimeJobNotFound
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qlmm_qiskit.arithmetic.integer.add import Add
from qlmm_qiskit.backends.grover import grover_circuit
from qlmm_qiskit.backends.ibm import fetch_job, plan_job, read_record, resolve_device, submit_job
from qlmm_qiskit.errors import InputError

KEY = "k3y_" * 11
ONE_PLUS_TWO = 1 | 3 << 2


class StandIn:
    """Plays the service: its one device is a local fake, and its jobs report what a test says."""

    def __init__(self):
        self.jobs, self.error, self.status = {}, None, "QUEUED"

    def backend(self, name):
        self.fail()
        return FakeManilaV2()

    def job(self, job_id):
        self.fail()
        return SimpleNamespace(
            status=lambda: self.status,
            result=self.jobs[job_id].result,
            error_message=lambda: f"Calibration failed for Bearer {KEY}",
        )

    def fail(self):
        if self.error:
            raise self.error


@pytest.fixture(autouse=True)
def service(monkeypatch):
    stand_in, run = StandIn(), qiskit_ibm_runtime.Sampler.run

    def remember(sampler, pubs, *, shots):
        stand_in.fail()
        job = run(sampler, pubs, shots=shots)
        stand_in.jobs[job.job_id()] = job
        return job

    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", lambda: stand_in)
    monkeypatch.setattr(qiskit_ibm_runtime.Sampler, "run", remember)
    return stand_in


@pytest.fixture(scope="module")
def fez():
    return resolve_device("fake_fez")


@pytest.fixture
def plan():
    return plan_job(adding(2), resolve_device("ibm_somewhere"), shots=200, seed=0)


def adding(bits):
    add = Add(bits)
    circuit = QuantumCircuit(add.num_qubits)
    circuit.x([0, bits + 1])
    circuit.append(add, circuit.qubits)
    circuit.add_register(ClassicalRegister(bits, "first"), ClassicalRegister(bits, "sum"))
    circuit.measure(range(2 * bits), range(2 * bits))
    return circuit


def test_an_adder_runs_on_a_fake_device_with_noise(service, tmp_path):
    plan = plan_job(adding(2), resolve_device("fake_guadalupe"), shots=2000, seed=1)
    assert not plan.is_noise
    assert plan.two_qubit_gates == plan.circuit.count_ops()["cx"]
    record = submit_job(plan, tmp_path / "job.json", {"ports": {"source": [0, 1]}})
    right = record.counts[ONE_PLUS_TWO] / 2000
    assert right < 1
    assert right == pytest.approx(plan.fidelity, abs=0.06)
    service.error = AssertionError("a finished record needs no service")
    assert fetch_job(tmp_path / "job.json") == record
    assert record.metadata == {"ports": {"source": [0, 1]}}


def test_a_seed_repeats_a_fake_run(tmp_path):
    plan = plan_job(adding(2), resolve_device("fake_manila"), shots=200, seed=0)
    assert submit_job(plan, tmp_path / "a").counts == submit_job(plan, tmp_path / "a").counts


def test_a_job_is_fetched_later_by_its_record(plan, service, tmp_path):
    path = tmp_path / "job.json"
    record = submit_job(plan, path)
    assert (record.status, record.counts) == ("pending", None)
    assert json.loads(path.read_text())["job_id"] in service.jobs
    assert fetch_job(path) == record
    with pytest.raises(InputError, match="has not been fetched"):
        submit_job(plan, path)
    service.status = "DONE"
    counts = fetch_job(path).counts
    assert max(counts, key=counts.get) == ONE_PLUS_TWO
    assert read_record(path).counts == counts


@pytest.mark.parametrize(("status", "ours"), [("ERROR", "failed"), ("CANCELLED", "cancelled")])
def test_a_job_that_ends_badly_says_so(status, ours, plan, service, tmp_path):
    path = tmp_path / "job.json"
    submit_job(plan, path)
    service.status = status
    record = fetch_job(path)
    assert (record.status, record.counts) == (ours, None)
    assert ("Calibration failed" in record.reason) == (ours == "failed")
    assert KEY not in path.read_text()


def test_nothing_is_sent_unless_its_record_can_be_saved(plan, service, tmp_path):
    for path in (tmp_path / "missing" / "job.json", tmp_path):
        with pytest.raises(InputError, match="cannot write"):
            submit_job(plan, path)
    with pytest.raises(InputError, match="plain JSON"):
        submit_job(plan, tmp_path / "job.json", {"bad": object()})
    assert not service.jobs


def test_a_record_lost_after_sending_gives_the_job_id(plan, service, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space") as caught:
        submit_job(plan, tmp_path / "job.json")
    assert next(iter(service.jobs)) in str(caught.value)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (AccountNotFoundError("none"), "save_account"),
        (IBMNotAuthorizedError(f"bad key {KEY}"), "not accepted"),
        (QiskitBackendNotFoundError(), "no such device"),
        (RuntimeJobNotFound("gone"), "no such job"),
        (IBMRuntimeError(f"Usage limit reached by {KEY}"), "Usage limit"),
        (ConnectionError(f"timed out, apikey={KEY}"), "timed out"),
    ],
)
def test_service_errors_are_explained_without_the_key(error, words, plan, service, tmp_path):
    submit_job(plan, tmp_path / "sent.json")
    service.error = error
    for attempt in (
        lambda: resolve_device("ibm_somewhere"),
        lambda: submit_job(plan, tmp_path / "unsent.json"),
        lambda: fetch_job(tmp_path / "sent.json"),
    ):
        with pytest.raises(InputError, match=words) as caught:
            attempt()
        assert KEY not in "".join(traceback.format_exception(caught.value))
    assert [path.name for path in tmp_path.iterdir()] == ["sent.json"]


@pytest.mark.parametrize("text", [None, "", "[]", '{"version": 2}', '{"version": 1}'])
def test_a_bad_record_is_refused(text, tmp_path):
    if text is not None:
        (tmp_path / "job.json").write_text(text)
    with pytest.raises(InputError, match=r"job\.json.*job record"):
        fetch_job(tmp_path / "job.json")


def test_a_misspelt_fake_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean fake_fez"):
        resolve_device("FakeFez")


def test_limits_are_checked_before_anything_is_sent(fez, plan):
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
