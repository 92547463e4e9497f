"""The cost of the whole search, beside trying each candidate on an ordinary computer."""

import math
from dataclasses import dataclass, replace

from qlmm_qiskit import progress
from qlmm_qiskit.backends.estimate import PhysicalEstimate, physical_estimate
from qlmm_qiskit.backends.units import spoken_time
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.resources import Resources
from qlmm_qiskit.search.call_counts import break_even, expected_calls

_T_PER_TOFFOLI = 7


@dataclass(frozen=True)
class SearchCost:
    """Means over runs. The reflections, a few gates for each search qubit, are left out."""

    candidates: int
    confidence: float
    expected_calls: float
    """With an objective, if all are feasible; without one, if exactly one is."""
    toffoli: int
    t_count: int
    classical_solves: float
    """What trying each candidate takes, on the same assumption."""
    break_even: int
    """From this many candidates the search takes fewer calls."""
    physical: PhysicalEstimate | None
    verdict: str


def search_cost(oracle: Oracle, call: Resources, confidence: float, estimate: bool) -> SearchCost:
    grid, optimise = oracle.problem.model.grid, oracle.blocks.objective is not None
    calls = expected_calls(1 << (grid.bits + oracle.blocks.time_bits), optimise, confidence)
    solves = grid.count if optimise else (grid.count + 1) / 2
    physical = _on_a_surface_code(call, calls) if estimate else None
    return SearchCost(
        candidates=grid.count,
        confidence=confidence,
        expected_calls=calls,
        toffoli=round(calls * call.toffoli),
        t_count=round(calls * call.t_count),
        classical_solves=solves,
        break_even=break_even(optimise, confidence, oracle.blocks.time_bits),
        physical=physical,
        verdict=_verdict(calls, solves, physical),
    )


def _on_a_surface_code(call: Resources, calls: float) -> PhysicalEstimate:
    progress.report("Sizing a surface code")
    # The count has already turned the rotations into T gates.
    t_gates = call.t_count - _T_PER_TOFFOLI * call.toffoli
    machine = physical_estimate(
        call.qubits, math.ceil(calls * call.toffoli), t_gates=math.ceil(calls * t_gates)
    )
    if not call.rotations:
        return machine
    synthesis = (
        f"each rotation is made of T gates, with a further error of {call.synthesis_error:g}"
    )
    return replace(machine, assumptions=(*machine.assumptions, synthesis))


def _verdict(calls: float, solves: float, physical: PhysicalEstimate | None) -> str:
    if calls >= solves:
        return (
            f"A classical sweep wins: it takes {solves:,.0f} solves against {calls:,.0f} oracle "
            "calls, and each is far quicker."
        )
    fewer = f"The search takes {calls:,.0f} oracle calls against {solves:,.0f} classical solves"
    if physical is None:
        return (
            f"{fewer}. In time the sweep still wins unless a call is less than "
            f"{solves / calls:,.3g} times as slow as a solve; on a surface code, expect millions."
        )
    return (
        f"{fewer}. In time, a sweep on one core wins unless a solve takes over "
        f"{spoken_time(physical.seconds / solves)}."
    )
