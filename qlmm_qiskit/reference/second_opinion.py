"""SciPy's DOP853 on one candidate, where our own passes fail or do not agree."""

from dataclasses import replace

import numpy as np
from scipy.integrate import DOP853, OdeSolution

from qlmm_qiskit.reference import refusals
from qlmm_qiskit.reference.readout import read_steps
from qlmm_qiskit.reference.solver_pass import Pass, Solver
from qlmm_qiskit.reference.step_control import SOUND
from qlmm_qiskit.tape.evaluator import derivative_tape, initial_values
from qlmm_qiskit.tape.instructions import Floats

_PRECISION = 3e-14
_READINGS = 2**15


def decide(solver: Solver, index: int, times: Floats, ours: Pass) -> Pass:
    """Our pass with SciPy's states and outcome in it. Raises `InputError` if SciPy fails too."""
    model, parameters = solver.model, solver.model.grid.values(index)
    # SciPy stops wherever we did, so it cannot step over a feature that we have seen.
    trail = solver(1, parameters, times[:0], ours.sizes, 2 * int(ours.steps[0]) + 1).trail[0, :, 0]
    stops = np.union1d(trail[trail < solver.end], solver.end)
    solution = _solve(solver, parameters, stops, np.maximum(ours.sizes[: len(ours.last), 0], 1e-14))
    if solution is None:
        raise refusals.blow_up(model, index, model.start)

    def states(at: Floats) -> Floats:
        known = at <= solution.t_max
        found = np.full((len(at), len(ours.last), 1), np.nan)
        with np.errstate(all="ignore"):
            found[known, :, 0] = solution(at[known]).T if known.any() else 0
        found[at == model.start] = initial_values(model, parameters)
        return found

    edges = np.union1d(solution.ts, solver.end)
    parts = np.linspace(0, len(edges) - 1, (len(edges) - 1) * max(_READINGS // len(edges), 8) + 1)
    nodes = np.unique(np.interp(parts, np.arange(len(edges)), edges))
    outcome = read_steps(model, nodes, states(nodes), parameters)
    # Only luck takes a solver across a pole at which we stopped, and it shows as a tiny step.
    crawled = np.diff(solution.ts)[abs(solution.ts[1:] - ours.reached[0]) < 1e-6 * np.ptp(edges)]
    if np.isnan(outcome.objective[0]) or (
        ours.fault[0] and (crawled < 1e-11 * np.ptp(edges)).any()
    ):
        raise refusals.blow_up(model, index, min(solution.t_max, ours.reached[0]))
    last = states(outcome.out_time)[0]
    return replace(ours, states=states(times), outcome=outcome, last=last, fault=np.array([SOUND]))


def _solve(solver: Solver, parameters: Floats, stops: Floats, sizes: Floats) -> OdeSolution | None:
    """As far as it gets."""
    model, tape = solver.model, derivative_tape(solver.model)
    y, edges, pieces = initial_values(model, parameters)[:, 0], [model.start], []

    def slopes(t: float, y: Floats) -> Floats:
        return tape(t, *y, *parameters[:, 0])

    with np.errstate(all="ignore"):
        for stop in stops:
            stepper = DOP853(
                slopes,
                edges[-1],
                y,
                stop,
                first_step=stop - edges[-1],
                rtol=_PRECISION,
                atol=_PRECISION * sizes,
            )
            while stepper.status == "running" and len(pieces) < refusals.MAX_STEPS // 4:
                if stepper.step() is None:
                    edges.append(stepper.t)
                    pieces.append(stepper.dense_output())
            if stepper.status != "finished":
                break
            y = stepper.y
    return OdeSolution(edges, pieces) if pieces else None
