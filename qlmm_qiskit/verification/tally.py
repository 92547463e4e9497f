"""Add findings up in little memory, and keep them on disk so that a long run can resume."""

from __future__ import annotations

import json
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.files import atomic_writer
from qlmm_qiskit.verification.findings import Fault, Findings
from qlmm_qiskit.verification.gate_runner import Indices

_NONE = np.zeros(0, dtype=np.int64)


class _Packed(NamedTuple):
    """Integers as their differences, which between neighbouring candidates take a byte or two."""

    first: int
    differences: NDArray[np.signedinteger[Any]]

    @staticmethod
    def of(values: Indices) -> _Packed:
        differences = np.diff(values, prepend=values[0])
        narrowest = np.min_scalar_type(-int(np.abs(differences).max()) - 1)
        return _Packed(int(values[0]), differences.astype(narrowest))

    def values(self) -> Indices:
        return self.first + np.cumsum(self.differences, dtype=np.int64)


@dataclass
class Tally:
    """The findings of some batches."""

    totals: Findings
    """All but the feasible candidates and their scores."""
    batches: int = 0
    packed: list[_Packed] = field(default_factory=list)
    """Those two in turns, for each chunk."""

    @staticmethod
    def empty(states: int) -> Tally:
        return Tally(Findings(0, (), np.full(states, np.nan), np.nan, _NONE, _NONE))

    @staticmethod
    def of(findings: Findings, *, with_scores: bool) -> Tally:
        kept = (findings.feasible, findings.scores) if with_scores else ()
        packed = [_Packed.of(values) for values in kept if len(values)]
        return Tally(replace(findings, feasible=_NONE, scores=_NONE), packed=packed)

    def add(self, other: Tally) -> None:
        self.totals = Findings.joined([self.totals, other.totals])
        self.packed += other.packed
        self.batches += other.batches

    def findings(self) -> Findings:
        """With the scores unpacked, for a search."""
        feasible, scores = (
            np.concatenate([_NONE, *(each.values() for each in self.packed[turn::2])])
            for turn in (0, 1)
        )
        return Findings.joined([replace(self.totals, feasible=feasible, scores=scores)])

    def save(self, path: Path) -> None:
        """A ZIP file, whose checksums show any damage. Failing to write it only costs time."""
        summary = {
            "batches": self.batches,
            "checked": self.totals.checked,
            "errors": self.totals.errors.tolist(),
            "objective_error": self.totals.objective_error,
            "faults": [vars(fault) for fault in self.totals.faults],
            "packed": [(each.first, each.differences.itemsize) for each in self.packed],
        }
        with (
            suppress(InputError),
            atomic_writer(path) as stream,
            zipfile.ZipFile(stream, "w") as archive,
        ):
            archive.writestr("summary.json", json.dumps(summary))
            for place, each in enumerate(self.packed):
                archive.writestr(str(place), each.differences.tobytes())

    @staticmethod
    def load(path: Path) -> Tally | None:
        """None if there is no record, or a damaged one."""
        # A damaged archive fails in many ways, from a bad checksum to an unknown compression.
        with suppress(Exception), zipfile.ZipFile(path) as archive:
            summary = json.loads(archive.read("summary.json"))
            totals = Findings(
                int(summary["checked"]),
                tuple(Fault(**fault) for fault in summary["faults"]),
                np.array(summary["errors"], dtype=np.float64),
                float(summary["objective_error"]),
                _NONE,
                _NONE,
            )
            packed = [
                _Packed(int(first), np.frombuffer(archive.read(str(place)), f"i{size}"))
                for place, (first, size) in enumerate(summary["packed"])
            ]
            return Tally(totals, int(summary["batches"]), packed)
        return None
