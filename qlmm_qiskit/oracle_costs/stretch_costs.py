"""What each stretch of a run costs on the way forwards."""

from dataclasses import dataclass
from functools import cache

from qlmm_qiskit.circuit import Block
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.recurrence.formulas import Role
from qlmm_qiskit.recurrence.updates import Update
from qlmm_qiskit.resources import count_circuit


@dataclass(frozen=True)
class StretchCost:
    """Each block is counted alone, with its temporaries cleared. A jump is one step of length 0."""

    end: float
    steps: int
    step: float
    step_toffoli: int
    step_depth: int
    """q_k, measured."""
    step_depth_bound: int
    """q_k in closed form, for the gates as written whatever the basis."""
    restart_toffoli: int
    """To clear the history of the stretch before, and to prepare the first multistep step."""


def stretch_costs(oracle: Oracle, basis: tuple[str, ...]) -> list[StretchCost]:
    blocks, design, footprint = oracle.blocks, oracle.design, oracle.footprint

    @cache
    def figures(block: Block) -> tuple[int, int, int]:
        form = footprint.alone(block)
        depth = count_circuit(form.netlist().circuit(form.name), basis=basis).depth
        return form.cost.toffoli, depth, form.cost.depth

    def toffoli(block: Block | None, times: int) -> int:
        return times * footprint.alone(block).cost.toffoli if block else 0

    times, moves = blocks.recurrence.times, [*blocks.updates][::-1]
    costs, done, restart = [], 0, toffoli(footprint.startup, design.k - 1)
    for steps in [each.steps for each in design.stretches] or [design.steps]:
        own: list[Update] = []
        while moves and moves[-1].first <= done + steps:
            own.append(moves.pop())
        stepping, clearing = (0, 0, 0), 0
        # Of scattering steps, the one with the widest reach stands for all.
        for move in sorted(own, key=lambda move: len(move.reach)):
            if move.role in (Role.STEP, Role.JUMP) and move.completes:
                stepping = figures(blocks.of(move))
            elif move.role is not Role.CLEAR:
                restart += toffoli(blocks.of(move), move.steps)
            else:
                clearing += toffoli(blocks.of(move), move.steps)
        start, end = float(times[done]), float(times[done + steps])
        spent = restart if end > start else 0
        costs.append(StretchCost(end, steps, (end - start) / steps, *stepping, spent))
        done, restart = done + steps, restart - spent + clearing
    return costs
