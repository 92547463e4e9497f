"""Run designing's tasks on every core or on a cluster, and keep each result as it comes."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import TypeAdapter

from qlmm_qiskit import cluster, store
from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.pool.leads import Explorer, Outcome, Task
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.files import write_text
from qlmm_qiskit.problem import Problem

if TYPE_CHECKING:
    from distributed import Client

_AS_JSON, _TASK_AS_JSON = TypeAdapter(Outcome), TypeAdapter[Task](Task)


class TaskRunner:
    """A task has its own aim and cap, so all objectives and caps share what is kept."""

    def __init__(self, explorer: Explorer, client: "Client | None") -> None:
        self.explorer, self._client = explorer, client
        request, analysis = explorer.request, explorer.analysis
        self._setting = (
            analysis.witnesses,
            analysis.headroom,
            explorer.caution,
            explorer.impatient,
        )
        pins = request.pins.model_dump(exclude={"objective", "max_qubits"})
        self._subject = [request.problem.document | {"design": pins, "title": None}, self._setting]

    def __call__(self, tasks: Sequence[Task]) -> Iterator[Outcome]:
        paths = [store.entry("leads", [self._subject, _name(task)]) for task in tasks]
        kept = [_recall(path) for path in paths]
        missing = [task for task, outcome in zip(tasks, kept, strict=True) if outcome is None]
        if self._client:
            setup = partial(_explorer, self.explorer.request.problem, *self._setting)
            fresh: Iterator[Outcome] = cluster.on_cluster(self._client, setup, missing)
        else:
            fresh = cluster.on_processes(self.explorer, missing)
        for path, outcome in zip(paths, kept, strict=True):
            if outcome is None:
                outcome = next(fresh)
                _keep(path, outcome)
            yield outcome
        next(fresh, None)


def _name(task: Task) -> str:
    """The same for a task that was just found as for one that was read back."""
    return _TASK_AS_JSON.dump_json(task).decode()


def _keep(path: Path | None, outcome: Outcome) -> None:
    """Only what reads back the same: JSON would make Störmer's methods plain multistep ones."""
    text = _AS_JSON.dump_json(outcome).decode()
    # A cache that cannot be written only costs time.
    with suppress(InputError, ValueError):
        if path and _AS_JSON.validate_json(text) == outcome:
            write_text(path, text)


def _recall(path: Path | None) -> Outcome | None:
    """A damaged entry counts as none."""
    with suppress(OSError, ValueError):
        return _AS_JSON.validate_json(path.read_bytes()) if path else None
    return None


def _explorer(
    problem: Problem, witnesses: tuple[int, ...], headroom: float, caution: float, impatient: bool
) -> Explorer:
    analysis = Analysis(problem.model, witnesses, headroom)
    return Explorer(Request(problem), analysis, caution, impatient)
