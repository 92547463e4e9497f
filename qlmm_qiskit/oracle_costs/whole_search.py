"""The cost of the whole search, beside trying each candidate on an ordinary computer."""

import math
from dataclasses import dataclass

from qlmm_qiskit import progress
from qlmm_qiskit.backends.estimate import Hardware, PhysicalEstimate, physical_estimate
from qlmm_qiskit.backends.units import spoken_time
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.resources import Resources, t_per_rotation
from qlmm_qiskit.search.call_counts import break_even, calls_quantile, expected_calls

_T_PER_TOFFOLI = 7
QUANTILE = 0.95


@dataclass(frozen=True)
class Race:
    """The estimated machine against a sweep on one core of this one."""

    call_seconds: float
    solve_seconds: float
    """Measured, so it differs from run to run."""
    sweep_seconds: float
    break_even: int | None
    """The power of two from which the search is quicker, if calls and solves take no longer."""
    break_even_seconds: float | None
    """How long that search takes."""


@dataclass(frozen=True)
class SearchCost:
    """Means over runs. The reflections, a few gates for each search qubit, are left out."""

    candidates: int
    confidence: float
    expected_calls: float
    """With an objective, if all are feasible; without one, if exactly one is."""
    toffoli: int
    t_count: int
    quantile: float
    calls_at_quantile: int
    """That share of the runs ends within so many calls."""
    toffoli_at_quantile: int
    classical_solves: float
    """What trying each candidate takes, on the same assumption."""
    break_even: int
    """From this many candidates the search takes fewer calls."""
    physical: PhysicalEstimate | None
    verdict: str
    in_time: Race | None = None


def search_calls(oracle: Oracle, confidence: float) -> tuple[float, int]:
    """Their mean, and their `QUANTILE`."""
    size = 1 << oracle.problem.model.grid.bits + oracle.blocks.time_bits
    search = size, oracle.blocks.objective is not None, confidence
    return expected_calls(*search), calls_quantile(*search, QUANTILE)


def search_cost(
    oracle: Oracle, call: Resources, confidence: float, hardware: Hardware | None
) -> SearchCost:
    grid, optimise = oracle.problem.model.grid, oracle.blocks.objective is not None
    calls, unlucky = search_calls(oracle, confidence)
    solves = grid.count if optimise else (grid.count + 1) / 2
    physical = _on_a_surface_code(call, calls, hardware) if hardware else None
    race = _race(oracle, calls, solves, confidence, physical.seconds) if physical else None
    return SearchCost(
        candidates=grid.count,
        confidence=confidence,
        expected_calls=calls,
        toffoli=round(calls * call.toffoli),
        t_count=round(calls * call.t_count),
        quantile=QUANTILE,
        calls_at_quantile=unlucky,
        toffoli_at_quantile=unlucky * call.toffoli,
        classical_solves=solves,
        break_even=break_even(optimise, confidence, oracle.blocks.time_bits),
        physical=physical,
        verdict=_verdict(calls, solves, physical, race),
        in_time=race,
    )


def _on_a_surface_code(call: Resources, calls: float, hardware: Hardware) -> PhysicalEstimate:
    progress.report("Sizing a surface code")
    # The estimator shares its budget out among the rotations, so they go to it as they are.
    synthesis = call.synthesised * t_per_rotation(call.synthesis_error)
    t_gates = call.t_count - _T_PER_TOFFOLI * call.toffoli - synthesis
    toffoli, rotations, t_gates, measurements = (
        math.ceil(calls * count)
        for count in (call.toffoli, call.synthesised, t_gates, call.measurements)
    )
    return physical_estimate(
        call.qubits,
        toffoli,
        rotations,
        t_gates=t_gates,
        measurements=measurements,
        hardware=hardware,
    )


def _race(oracle: Oracle, calls: float, solves: float, confidence: float, seconds: float) -> Race:
    from qlmm_qiskit.oracle_costs.classical_time import bits_to_break_even, seconds_per_solve

    progress.report("Timing a classical solve")
    solve, optimise = seconds_per_solve(oracle.problem.model), oracle.blocks.objective is not None
    call, time_bits = seconds / max(calls, 1), oracle.blocks.time_bits
    bits = bits_to_break_even(call, solve, optimise, confidence, time_bits)
    if bits is None:
        return Race(call, solve, solves * solve, None, None)
    searching = call * expected_calls(1 << bits + time_bits, optimise, confidence)
    return Race(call, solve, solves * solve, 1 << bits, searching)


def _verdict(
    calls: float, solves: float, physical: PhysicalEstimate | None, race: Race | None
) -> str:
    if calls >= solves:
        return (
            f"A classical sweep wins: it takes {solves:,.0f} solves against {calls:,.0f} oracle "
            "calls, and each is far quicker."
        )
    fewer = f"The search takes {calls:,.0f} oracle calls against {solves:,.0f} classical solves"
    if physical is None or race is None:
        return (
            f"{fewer}. In time the sweep still wins unless a call is less than "
            f"{solves / calls:,.3g} times as slow as a solve; on a surface code, expect millions."
        )
    return (
        f"{fewer}. In time, a sweep on one core wins unless a solve takes over "
        f"{spoken_time(physical.seconds / solves)}; here it takes "
        f"{spoken_time(race.solve_seconds)}."
    )
