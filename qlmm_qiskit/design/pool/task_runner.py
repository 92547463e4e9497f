"""Run designing's tasks on every core or on a cluster, and keep each result as it comes."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import TypeAdapter

from qlmm_qiskit import cluster, store
from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.pool.leads import Explorer, Lead, Outcome, Ranking
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.files import write_text
from qlmm_qiskit.problem import Problem

if TYPE_CHECKING:
    from distributed import Client

_AS_JSON = TypeAdapter(Outcome)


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

    def __call__(self, tasks: Sequence[Ranking | Lead]) -> Iterator[Outcome]:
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
                # A cache that cannot be written only costs time.
                with suppress(InputError):
                    if path:
                        write_text(path, _AS_JSON.dump_json(outcome).decode())
            yield outcome
        next(fresh, None)


def _name(task: Ranking | Lead) -> str:
    """The same for a lead that was just found as for one that was read back."""
    return repr(_AS_JSON.dump_json(Outcome((task,))) if isinstance(task, Lead) else task)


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
