"""The file by which a job is found again."""

import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, JsonValue, NonNegativeInt, ValidationError

from qlmm_qiskit.backends.work_checks import split_counts
from qlmm_qiskit.errors import InputError

Counts = dict[NonNegativeInt, NonNegativeInt]
_OPEN = ("unconfirmed", "pending")


class JobRecord(BaseModel):
    """All that is needed to find a job again and to read its counts; it holds no credential."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    version: Literal[1, 2]
    """Version 1 has no `tag`, `outcome_bits` or `clean_counts`."""
    job_id: str
    """Empty until IBM has confirmed the job."""
    tag: str = ""
    """Chosen before the job is sent, so that it can be found without its id."""
    device: str
    submitted: datetime
    shots: int
    two_qubit_gates: int
    fidelity: float
    outcome_bits: Annotated[int, Field(ge=0, le=1 << 16)] | None = None
    """If the work qubits are measured, the number of classical bits below theirs."""
    metadata: dict[str, JsonValue]
    """The caller's own, such as how to turn an outcome into parameter values."""
    status: Literal["unconfirmed", "unsent", "pending", "done", "failed", "cancelled"] = "pending"
    reason: str = ""
    """Why the job failed or was cancelled."""
    counts: Counts | None = None
    clean_counts: Counts | None = None
    """Of the shots in which every work qubit read zero."""

    def text(self) -> str:
        return self.model_dump_json(indent=2) + "\n"

    def changed(self, **fields: Any) -> Self:
        return self.model_copy(update={"version": 2, **fields})

    def with_result(self, result: Any) -> Self:
        """Finished, with the counts in a Sampler's result."""
        counts, clean = dict(sorted(result[0].join_data().get_int_counts().items())), None
        if self.outcome_bits is not None:
            counts, clean = split_counts(counts, self.outcome_bits)
        return self.changed(status="done", counts=counts, clean_counts=clean)


def read_record(path: str | os.PathLike[str]) -> JobRecord:
    """The record as it was last saved."""
    try:
        return JobRecord.model_validate_json(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read the job record: {error.strerror}.") from error
    except ValidationError as error:
        first = error.errors()[0]
        fault = ": ".join([*map(str, first["loc"]), first["msg"]])
        raise InputError(
            f"{path}: not a job record of version 1 or 2 ({fault}). Give the file that was saved "
            "when the job was submitted."
        ) from error


def open_job_at(path: str | os.PathLike[str]) -> JobRecord | None:
    """The record there, if it is all that leads to a job which may yet give counts."""
    with suppress(InputError):
        if os.path.isfile(path) and (found := read_record(path)).status in _OPEN:
            return found
    return None


def refuse_to_lose_a_job(path: str | os.PathLike[str]) -> None:
    if earlier := open_job_at(path):
        raise InputError(
            f"{path} is the record of job {earlier.job_id or earlier.tag}, which has not been "
            "fetched. Fetch it first, or save the new record elsewhere."
        )
