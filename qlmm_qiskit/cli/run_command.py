"""`qlmm run`."""

import os
import time
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from qlmm_qiskit import progress
from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.options import Iterations, Pins, Seed, Threshold, compiled
from qlmm_qiskit.cli.paths import check_output
from qlmm_qiskit.cli.shot_tables import shown
from qlmm_qiskit.cli.terminal import Result, agrees, say
from qlmm_qiskit.errors import InputError

if TYPE_CHECKING:
    from qlmm_qiskit.backends.ibm import JobPlan


def run(
    pins: Pins,
    file: Annotated[
        Path | None, typer.Argument(help="The problem file, unless --block.", readable=False)
    ] = None,
    backend: Annotated[
        str, typer.Option(metavar="NAME", help="aer, a fake such as fake_fez, or an IBM device.")
    ] = "aer",
    shots: Annotated[int, typer.Option(min=1, max=10**7, help="How often to measure.")] = 1024,
    seed: Seed = None,
    threshold: Threshold = None,
    iterations: Iterations = None,
    aer_method: Annotated[
        Literal["statevector", "matrix_product_state"] | None,
        typer.Option(help="By default the faster one."),
    ] = None,
    max_seconds: Annotated[float, typer.Option(help="Refuse what takes Aer longer.")] = 600,
    yes: Annotated[bool, typer.Option("--yes", help="Spend device time unasked.")] = False,
    record: Annotated[Path | None, typer.Option(help="Where to save the job's record.")] = None,
    block: Annotated[
        Literal["add", "subtract", "increment", "multiply", "less-than"] | None,
        typer.Option(help="Run this arithmetic block in place of a problem."),
    ] = None,
    bits: Annotated[
        int | None, typer.Option(min=1, max=10, help="The block's width; 2 by default.")
    ] = None,
    inputs: Annotated[
        list[str] | None, typer.Option("--input", metavar="PORT=N", help="A block's input.")
    ] = None,
) -> Result:
    """Sample the Grover circuit, or one block, on Aer or a device."""
    if (file is None) == (block is None):
        raise InputError("give either a problem file or --block, as in --block add --bits 2.")
    if file and (bits or inputs):
        raise InputError("--bits and --input describe a --block. With a file, leave them out.")
    if block and (replace(pins, adders=None) != Pins() or (threshold, iterations) != (None, None)):
        raise InputError("--block takes no threshold, iterations or design option but --adders.")
    problem, given = pins.load(file) if file else None, _inputs(inputs or [])
    if record:
        check_output(record, keep=file)
    from qlmm_qiskit.oracle_runs.experiments import block_experiment
    from qlmm_qiskit.oracle_runs.sampling import AER, Sampling, is_local

    backend = backend.strip().lower()
    if record is None and not is_local(backend):
        record = _new_record()
    confirm = partial(_approved, yes=yes, record=record)
    sampling = Sampling(backend, shots, seed, aer_method, max_seconds, record, confirm)
    if backend != AER:
        # A wrong name or a missing account shows here, before the design is solved.
        progress.report(f"Opened {sampling.device.name}")
    if problem is None:
        experiment = block_experiment(str(block), bits or 2, pins.adders or "ripple", given)
        return shown(sampling.take(experiment), record)
    oracle = compiled(problem)
    result = shown(sampling.search(oracle, threshold, iterations), record)
    data = result.data | {
        "checked": problem.model.grid.count,
        "sampling": oracle.provenance.sampling,
        **wording.data_keys(oracle),
    }
    return Result(data, [*wording.heading(oracle), *wording.about(oracle), *result.lines])


def _inputs(words: list[str]) -> dict[str, int]:
    try:
        return {port.strip(): int(value) for port, value in (word.split("=") for word in words)}
    except ValueError:
        raise InputError("--input: write a port and a whole number, as in target=1.") from None


def _new_record() -> Path:
    """A name by the clock. Repeating a command that lost its reply must not pay a second time."""
    from qlmm_qiskit.backends.ibm.job_record import open_job_at

    for path in sorted(Path().glob("qlmm-job-*.json")):
        if (job := open_job_at(path)) and job.status == "unconfirmed":
            raise InputError(
                f"{path} is the record of a job that may have reached IBM. See how it stands with "
                f"`qlmm fetch {path}`, or give --record to send another job anyway."
            )
    stem = time.strftime("qlmm-job-%Y%m%d-%H%M%S")
    paths = (Path(f"{stem}-{n}.json" if n > 1 else f"{stem}.json") for n in count(1))
    path = next(path for path in paths if not os.path.lexists(path))
    check_output(path)
    return path


def _approved(plan: "JobPlan", yes: bool, record: Path | None) -> bool:
    from qlmm_qiskit.backends.ibm.device_time import time_limit
    from qlmm_qiskit.backends.units import spoken_time

    cost = f"about {spoken_time(plan.device_seconds)} of device time"
    if plan.device.is_fake:
        cost = f"simulated here with its noise, in roughly {spoken_time(plan.local_seconds)}"
    elif plan.seconds_left is not None:
        cost += f", with {spoken_time(plan.seconds_left)} left"
    say(
        f"{plan.device.name}: {plan.qubits} qubits, {plan.two_qubit_gates:,} two-qubit gates, "
        f"expected fidelity {plan.fidelity:.2g}; {wording.plural(plan.shots, 'shot')}, {cost}.",
        plan.verdict,
        *([] if plan.checked else ["The circuit is too large to check against the original."]),
    )
    if plan.device.is_fake:
        return True
    limit = spoken_time(time_limit(plan.device_seconds))
    say(f"IBM is to stop the job after {limit}. Its record goes to {record} before it is sent.")
    if yes:
        return True
    answer = agrees(f"Send this job to {plan.device.name}?")
    if answer is None:
        raise InputError(
            f"this spends time on {plan.device.name}, and there is no terminal to ask at. Nothing "
            "was sent. Add --yes to send it."
        )
    return answer
