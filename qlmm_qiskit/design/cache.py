"""Keep solved designs and the results of tasks, so that nothing is solved twice."""

from contextlib import suppress
from typing import Any, Generic, TypeVar

from pydantic import TypeAdapter

from qlmm_qiskit import store
from qlmm_qiskit.files import write_text
from qlmm_qiskit.problem import Problem

Kept = TypeVar("Kept")


def subject_of(problem: Problem, *ignored: str) -> dict[str, Any]:
    """Options that only spell out a default make no new entry."""
    return problem.document | {"design": problem.pins.model_dump(exclude={*ignored}), "title": None}


class Cache(Generic[Kept]):
    """A damaged entry counts as none, and a cache that cannot be written only costs time."""

    def __init__(self, folder: str, kind: Any) -> None:
        self._folder, self._json = folder, TypeAdapter[Kept](kind)

    def recall(self, subject: object) -> Kept | None:
        path = store.entry(self._folder, subject)
        with suppress(OSError, ValueError):
            return self._json.validate_json(path.read_bytes()) if path else None
        return None

    def keep(self, subject: object, value: Kept) -> Kept:
        """Only what reads back the same: JSON would make Störmer's methods plain multistep ones."""
        with suppress(ValueError):
            path, text = store.entry(self._folder, subject), self._json.dump_json(value).decode()
            if path and self._json.validate_json(text) == value:
                write_text(path, text)
        return value
