"""Keep solved designs, so that the same problem is not solved again."""

import json
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from qlmm_qiskit import store
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.files import write_text
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle.compiled import Provenance
from qlmm_qiskit.problem import Problem

Figures = dict[str, int] | None


def _subject(problem: Problem) -> object:
    """Options that only spell out a default make no new entry."""
    return [problem.document | {"design": None, "title": None}, problem.pins.model_dump()]


def recall(problem: Problem) -> tuple[dict[str, Any], Provenance, Figures] | None:
    """The `[design]` table that was found for this problem; a damaged entry counts as none."""
    if path := store.entry("designs", _subject(problem)):
        with suppress(OSError, ValueError, KeyError, TypeError):
            kept = json.loads(path.read_text(encoding="utf-8"))
            problem.replacing_design(kept["design"])
            provenance = Provenance(**kept["provenance"])
            provenance = replace(provenance, unsettled=tuple(provenance.unsettled))
            return kept["design"], provenance, kept["neighbour"]
    return None


def remember(oracle: Oracle, neighbour: Figures) -> None:
    if path := store.entry("designs", _subject(oracle.problem)):
        kept = {"design": oracle.design.pins(oracle.problem.model), "neighbour": neighbour}
        # A cache that cannot be written only costs time.
        with suppress(InputError):
            write_text(path, json.dumps(kept | {"provenance": asdict(oracle.provenance)}))
