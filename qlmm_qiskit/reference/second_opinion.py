"""SciPy's DOP853 or Radau on one candidate, where our own passes fail or do not agree."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import DOP853, DenseOutput, OdeSolution, Radau

from qlmm_qiskit.reference import refusals
from qlmm_qiskit.reference.breaks import restarts, sided, time_resolution
from qlmm_qiskit.reference.readout import read_steps
from qlmm_qiskit.reference.solver.jumps import jump_tapes
from qlmm_qiskit.reference.solver.lane_state import SOUND
from qlmm_qiskit.reference.solver.passes import Pass
from qlmm_qiskit.reference.solver.solver_pass import Solver
from qlmm_qiskit.tape.evaluator import derivative_tape, initial_values
from qlmm_qiskit.tape.instructions import Floats, run_tape

_PRECISION, _STIFF_PRECISION = 3e-14, 1e-11
_NO_FLOOR = 1e-140
_READINGS = 2**15
# Only luck takes a solver across a pole, and it shows as steps shorter than this share of the span.
_CRAWL = 1e-11


@dataclass
class Budget:
    """The steps left to the candidates of one batch. Each is Python, and so a thousand of ours."""

    steps: int = refusals.MAX_DOUBTFUL_STEPS


def decide(solver: Solver, index: int, times: Floats, ours: Pass, budget: Budget) -> Pass:
    """Our pass with SciPy's states and outcome in it. Raises `InputError` if SciPy fails too."""
    model, lanes = solver.model, ours.lanes.copy()
    parameters, count = model.grid.values(index), len(model.states)
    # SciPy stops where we did, so it does not step over a feature that we have seen.
    trail = solver(1, parameters, times[:0], ours.sizes, int(lanes["steps"][0]) + 1).trail[0, :, 0]
    breaks = restarts(model)[restarts(model) < solver.end]
    stops = np.unique([*trail[trail < solver.end], *breaks, solver.end])
    trouble = lanes["time"][0] if lanes["fault"][0] else np.inf
    # Our errors are relative to a state's size, so a goal that reads digits far below that, as the
    # logarithm of a long decay does, ends up here. Where it can, SciPy keeps every digit.
    sizes = ours.sizes[:count, 0].clip(1e-14)
    for floors in [sizes] if lanes["fault"][0] else [np.full(count, _NO_FLOOR), sizes]:
        edges, pieces = _solve(solver, parameters, stops, floors, trouble)
        budget.steps -= len(pieces)
        if budget.steps < 0:
            raise refusals.over_budget(model, index)
        if edges[-1] >= ours.outcome.out_time[0]:
            break

    def states(at: Floats) -> Floats:
        found, known = np.full((len(at), count, 1), np.nan), at <= edges[-1]
        if pieces and known.any():
            with np.errstate(all="ignore"):
                found[known, :, 0] = OdeSolution(edges, pieces)(at[known]).T
        found[at == model.start] = initial_values(model, parameters)
        return found

    nodes = np.union1d(edges, solver.end)
    places = np.linspace(0, len(nodes) - 1, (len(nodes) - 1) * max(_READINGS // len(nodes), 8) + 1)
    nodes = np.unique(np.interp(places, np.arange(len(nodes)), nodes))
    nodes = np.sort(np.append(nodes, breaks))
    outcome = read_steps(model, nodes, states(sided(model, nodes)), parameters)
    if np.isnan(outcome.objective[0]):
        refusal = refusals.blow_up if lanes["fault"][0] else refusals.unreliable
        raise refusal(model, index, min(edges[-1], trouble))
    lanes["fault"], last = SOUND, states(outcome.out_time)[0]
    return replace(ours, states=states(times), outcome=outcome, last=last, lanes=lanes)


def _solve(
    solver: Solver, parameters: Floats, stops: Floats, sizes: Floats, trouble: float
) -> tuple[list[float], list[DenseOutput]]:
    """The steps' ends and interpolants, as far as it gets without crawling at our `trouble`."""
    model, inset = solver.model, time_resolution(solver.model) / 2
    tape, span = derivative_tape(model), model.end - model.start
    y, registers, edges = initial_values(model, parameters)[:, 0], tape.registers(1), [model.start]
    registers[1 + len(y) :][: len(parameters)] = parameters
    pieces: list[DenseOutput] = []

    def slopes(t: float, y: Floats) -> Floats:
        registers[0], registers[1 : 1 + len(y), 0] = min(max(t, begun + inset), stop - inset), y
        run_tape(tape.code, registers)
        return registers[tape.outputs, 0]

    method, digits = (Radau, _STIFF_PRECISION) if solver.stiff else (DOP853, _PRECISION)
    precision = {"rtol": digits, "atol": digits * sizes}
    with np.errstate(all="ignore"):
        for stop in stops:
            begun = edges[-1]
            stepper = method(slopes, begun, y, stop, first_step=stop - begun, **precision)
            while stepper.status == "running":
                if stepper.step() is not None or len(pieces) >= refusals.MAX_STEPS:
                    return edges, pieces
                if stepper.step_size < _CRAWL * span and abs(stepper.t - trouble) < 1e-6 * span:
                    return edges, pieces
                edges.append(stepper.t)
                pieces.append(stepper.dense_output())
            y = stepper.y
            if jump := jump_tapes(model).get(stop):
                y = jump(stop, *y, *parameters[:, 0])
    return edges, pieces
