"""Give a design more bits and steps until its proof closes, and take back what is not needed."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from qlmm_qiskit import progress
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.proof.candidate_boxes import Boxes
from qlmm_qiskit.proof.promise import Promise
from qlmm_qiskit.proof.prover import prove
from qlmm_qiskit.proof.taylor_models import NoRule

if TYPE_CHECKING:
    from distributed import Client

Levels = dict[str | int, int]
"""How far each key of `[design]` is raised. A state's bits go by its number."""

_MOST_STARTS = 3
_LITTLE = 1.3
_RUNGS = 7
_MOST_PROOFS = 8
_SAMPLE = 32
_ROOM = 0.97
"""A single candidate must keep this share of each allowance, so that boxes round it close too."""


def tightened(
    starts: Sequence[Oracle], build: Callable[[Problem], Oracle], client: "Client | None"
) -> Oracle | None:
    """The best design that closes, from the usual one and others. The user's pins are kept.

    `build` compiles a problem whose choices are all pinned.
    """
    best: Oracle | None = None
    usual, rank = starts[0], partial(_ranking, starts[0])
    hard = [*usual.problem.model.grid.sample(_SAMPLE).tolist(), *usual.design.witnesses]

    def may_win(oracle: Oracle) -> bool:
        return best is None or rank(oracle) < rank(best)

    distinct = {each.design.timing: each for each in sorted(starts, key=rank, reverse=True)}
    leading = sorted(distinct.values(), key=rank)[:_MOST_STARTS]
    # Rounding adds up over the steps, so few steps need few bits more, and are quick to try.
    for start in sorted(leading, key=lambda each: each.design.steps):
        search, levels = _Search(start, build, hard), None
        for _ in range(_MOST_PROOFS * may_win(start)):
            if (levels := search.raised(levels, may_win)) is None:
                break
            if not may_win(oracle := search.built(levels := search.lowered(levels))):
                break
            proof = prove(oracle, scheduler=client)
            best = oracle if proof.closed else best
            if not proof.failing:
                break
            hard += proof.failing
    return best


def _ranking(usual: Oracle, oracle: Oracle) -> tuple[int, ...]:
    """By the objective, but first those that add little to both the qubits and the Toffolis."""
    qubits, cost = oracle.num_qubits, oracle.footprint.cost
    dear = (
        qubits > _LITTLE * usual.num_qubits or cost.toffoli > _LITTLE * usual.footprint.cost.toffoli
    )
    first = {"qubits": qubits, "depth": cost.depth, "volume": qubits * cost.toffoli}
    return dear, first.get(usual.problem.pins.objective, cost.toffoli), qubits, cost.toffoli


class _Search:
    """Designs are tried on single candidates that are `hard`, which costs far less than a proof."""

    def __init__(self, start: Oracle, build: Callable[[Problem], Oracle], hard: list[int]) -> None:
        self._problem, self._design, self._build = start.problem, start.design, build
        self._hard, self._zero = hard, dict.fromkeys(self._free_keys(), 0)
        self._built = {(*self._zero.values(),): start}

    def _free_keys(self) -> Iterator[str | int]:
        pins = self._problem.pins
        yield from ["steps"] * (not (pins.steps or pins.step or pins.stretches))
        keys = ("headroom", "guard_bits", "cut_bits")
        yield from (key for key in keys if getattr(pins, key) is None)
        for place, state in enumerate(self._problem.model.states):
            own = pins.formats.get(state.name)
            yield from [place] * (not (own and (own.bits or own.resolution)))

    def built(self, levels: Levels) -> Oracle:
        if (key := (*levels.values(),)) not in self._built:
            table = self._problem.document.get("design", {}) | self._table(levels)
            self._built[key] = self._build(self._problem.replacing_design(table))
        return self._built[key]

    def _table(self, levels: Levels) -> dict[str, Any]:
        table, more = self._design.pins(self._problem.model), 2 ** (levels.get("steps", 0) / 6)
        del table["ranges"]
        for paced in (each for each in (table, *table.get("stretches", ())) if "steps" in each):
            paced["steps"] = math.ceil(paced["steps"] * more)
        table["headroom"] *= 2 ** levels.get("headroom", 0)
        table["guard_bits"] += levels.get("guard_bits", 0)
        table["cut_bits"] -= levels.get("cut_bits", 0)
        for place, stored in enumerate(table["formats"].values()):
            if place in levels:
                stored["bits"] += levels[place]
                del stored["resolution"]
        return table

    def _passes(self, levels: Levels) -> bool:
        progress.report("Tightening the design for the proof", len(self._built))
        positions = self._problem.model.grid.positions(self._hard)
        try:
            promise = Promise(self.built(levels))
        except (InputError, NoRule):
            return False
        return bool((promise(Boxes(positions, positions)) <= _ROOM * promise.allowed).all())

    def raised(self, levels: Levels | None, may_win: Callable[[Oracle], bool]) -> Levels | None:
        """Everything at once, by rungs, since the bound does not say which part is at fault."""
        most = {"cut_bits": self._design.cut_bits, "guard_bits": 16 - self._design.guard_bits}
        for rung in range(bool(levels), _RUNGS + 1):
            # A proof that failed only narrowly needs no more than a bit.
            bits = rung if levels else 2 * rung
            rise: Levels = {"steps": rung * (rung + 1) // 2, "headroom": max(rung - 3, 0)}
            trial = {key: at + rise.get(key, bits) for key, at in (levels or self._zero).items()}
            trial |= {key: min(trial[key], each) for key, each in most.items() if key in trial}
            if self._passes(trial):
                return trial
            failed = self._built.get((*trial.values(),))
            if not (failed and trial and may_win(failed)):
                break
        return None

    def lowered(self, levels: Levels) -> Levels:
        """Each key in turn, until none can come down."""
        keys = [key for key, level in levels.items() if level]
        while keys:
            key = keys.pop(0)
            if self._passes(trial := levels | {key: levels[key] - 1}):
                levels, keys = trial, keys + [key] * bool(trial[key])
        return levels
