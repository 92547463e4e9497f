"""Sample an experiment on Aer, on a fake device or on an IBM device."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

from qiskit.circuit import QuantumCircuit

from qlmm_qiskit import progress
from qlmm_qiskit.backends.aer import AerPlan, plan_aer, run_on_aer
from qlmm_qiskit.backends.ibm import Device, JobPlan, plan_job, resolve_device, submit_job
from qlmm_qiskit.backends.ibm.job_record import refuse_to_lose_a_job
from qlmm_qiskit.backends.units import spoken_time
from qlmm_qiskit.backends.work_checks import split_counts, with_work_measured
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle_runs.experiments import Experiment, search_experiment
from qlmm_qiskit.oracle_runs.legend import Samples
from qlmm_qiskit.oracle_runs.records import samples_in
from qlmm_qiskit.oracle_runs.search_circuit import grover_circuit

AER = "aer"

Confirm = Callable[[JobPlan], bool]


@dataclass(frozen=True)
class Sampling:
    """Where and how to take the shots."""

    backend: str
    shots: int
    seed: int | None
    aer_method: str | None
    max_seconds: float
    record: str | os.PathLike[str] | None
    confirm: Confirm | None

    def __post_init__(self) -> None:
        if self.shots < 1:
            raise InputError(f"shots: cannot take {self.shots}. Give 1 or more.")
        if self.seed is not None and self.seed < 0:
            raise InputError(f"seed: {self.seed} is negative. Give 0 or more, or leave it out.")
        if not self.max_seconds > 0:
            raise InputError(f"the time limit is {self.max_seconds} seconds. Give more than 0.")
        if self.backend == AER and self.record:
            raise InputError("record: Aer gives its counts at once, with no job. Leave it out.")
        if self.backend != AER and self.aer_method:
            raise InputError(f"an Aer method does not apply to {self.backend}. Leave it out.")
        if not (is_local(self.backend) or (self.record and self.confirm)):
            raise InputError(
                f"backend: '{self.backend}' is neither aer nor a fake, so it is a real device. "
                "Give `record`, a path for the job's record, and `confirm`, to approve the plan."
            )
        if self.record:
            refuse_to_lose_a_job(self.record)

    @cached_property
    def device(self) -> Device:
        return resolve_device(self.backend)

    def search(self, oracle: Oracle, threshold: float | None, iterations: int | None) -> Samples:
        if self.backend != AER and oracle.design.measured:
            oracle = _unitary(oracle)
        # Choosing the threshold runs every candidate, so first see whether one call is in reach.
        shortest = grover_circuit(oracle, threshold, iterations=int(iterations != 0))
        if self.backend == AER:
            self._aer_plan(shortest, "at least")
        elif shortest.num_qubits > self.device.backend.num_qubits:
            plan_job(shortest, self.device, shots=1, seed=self.seed)
        return self.take(search_experiment(oracle, threshold, iterations, self.seed))

    def take(self, experiment: Experiment) -> Samples:
        return self._on_aer(experiment) if self.backend == AER else self._on_device(experiment)

    def _aer_plan(self, circuit: QuantumCircuit, roughly: str) -> AerPlan:
        plan = plan_aer(circuit, self.shots, method=self.aer_method)
        if plan.seconds > self.max_seconds:
            raise InputError(
                f"Aer would need {roughly} {spoken_time(plan.seconds)} for {plan.gates:,} gates on "
                f"{plan.qubits:,} qubits ({plan.method}), and the limit is "
                f"{spoken_time(self.max_seconds)}. Raise --max-seconds, run a smaller problem or a "
                "single block, or use `qlmm search`, which is exact at any width."
            )
        return plan

    def _on_aer(self, experiment: Experiment) -> Samples:
        circuit = with_work_measured(experiment.circuit)
        plan = self._aer_plan(circuit, "about")
        progress.report(f"Running on Aer, for about {spoken_time(plan.seconds)}")
        counts = run_on_aer(
            circuit, self.shots, self.seed, method=plan.method, max_seconds=self.max_seconds
        )
        every, clean = split_counts(counts, experiment.circuit.num_clbits)
        samples = experiment.legend.read(AER, self.shots, every, clean)
        note = f"Aer ran {plan.gates:,} gates on {plan.qubits:,} qubits, by {plan.method}."
        return replace(samples, notes=[*samples.notes, note])

    def _on_device(self, experiment: Experiment) -> Samples:
        progress.report(f"Compiling for {self.device.name}")
        plan = plan_job(experiment.circuit, self.device, self.shots, self.seed, measure_work=True)
        if self.confirm and not self.confirm(plan):
            raise InputError(f"the job was not approved, so nothing was sent to {self.backend}.")
        progress.report(f"Running on {self.device.name}")
        legend = experiment.legend.model_dump(mode="json")
        legend["notes"].append(plan.verdict)
        with TemporaryDirectory() as folder:
            return samples_in(submit_job(plan, self.record or Path(folder, "job.json"), legend))


def _unitary(oracle: Oracle) -> Oracle:
    """On today's devices a measurement midway costs more than the Toffoli that it saves."""
    design = replace(oracle.design, measured=False)
    unitary = Oracle(oracle.problem, design, oracle.provenance)
    if unitary.footprint.fits:
        return unitary
    return Oracle(oracle.problem, replace(design, max_qubits=None), oracle.provenance)


def is_local(backend: str) -> bool:
    return backend == AER or backend.lower().startswith("fake")


def run(
    oracle: Oracle,
    backend: str = AER,
    *,
    threshold: float | None = None,
    iterations: int | None = None,
    shots: int = 1024,
    seed: int | None = None,
    aer_method: str | None = None,
    max_seconds: float = 600.0,
    record: str | os.PathLike[str] | None = None,
    confirm: Confirm | None = None,
) -> Samples:
    """Verify the oracle, then sample its Grover circuit on `aer`, a fake or an IBM device.

    With no threshold, the simulated search gives one that marks only the best. `max_seconds` limits
    Aer's estimated time. A real device needs `record`, the path that `fetch` reads later, and
    `confirm`, which sees the plan and must return true before anything is sent.
    """
    sampling = Sampling(backend, shots, seed, aer_method, max_seconds, record, confirm)
    return sampling.search(oracle, threshold, iterations)
