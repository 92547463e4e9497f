"""The classical Runge–Kutta method over a tape, for many lanes at once."""

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import refusals
from qlmm_qiskit.reference.curves import Curves, Fit, subdivide
from qlmm_qiskit.reference.landmarks import time_resolution
from qlmm_qiskit.tape.evaluator import derivative_tape, initial_values, model_tape
from qlmm_qiskit.tape.instructions import (
    BLOCK,
    Floats,
    Integers,
    aligned_rows,
    kernel,
    run_tape,
)

_FINE_STEPS = 2**18
_FIT = Fit(np.linspace(-1, 1, 4))


class Stepper:
    """Integrates from node to node, in `substeps` equal steps each."""

    def __init__(self, model: Model, nodes: Floats, substeps: int = 1) -> None:
        self._tape = derivative_tape(model, stepping=True)
        self._nodes, self._substeps, self._inset = nodes, substeps, time_resolution(model)

    def __call__(self, initial: Floats, parameters: Floats) -> Floats:
        """The states, shaped (node, state, lane)."""
        tape, lanes = self._tape, min(initial.shape[1], BLOCK)
        states = np.empty((len(self._nodes), *initial.shape))
        states[0] = initial
        program = (tape.setup, tape.code, tape.outputs, tape.registers(lanes))
        y, total = aligned_rows(len(initial), lanes), aligned_rows(len(initial), lanes)
        parameters = np.ascontiguousarray(parameters)
        _integrate(*program, y, total, self._nodes, self._substeps, self._inset, parameters, states)
        return states


@kernel
def _integrate(
    setup: NDArray[np.uint32],
    code: NDArray[np.uint32],
    outputs: Integers,
    r: Floats,
    y: Floats,
    total: Floats,
    nodes: Floats,
    substeps: int,
    inset: float,
    parameters: Floats,
    states: Floats,
) -> None:
    count = y.shape[0]
    for first in range(0, states.shape[2], r.shape[1]):
        lanes = min(r.shape[1], states.shape[2] - first)
        # An unsigned index needs no test for wrapping round, which would stop vectorisation.
        offset = np.uint64(first)
        for p in range(parameters.shape[0]):
            for i in range(lanes):
                r[1 + count + p, i] = parameters[p, first + i]
        for s in range(count):
            for i in range(lanes):
                y[s, i] = r[1 + s, i] = states[0, s, first + i]
        run_tape(setup, r)
        for n in range(1, len(nodes)):
            h = (nodes[n] - nodes[n - 1]) / substeps
            for substep in range(substeps):
                for stage in range(4):
                    t = nodes[n - 1] + h * (substep + (stage + 1) // 2 / 2)
                    r[0, 0] = min(max(t, nodes[n - 1] + inset), nodes[n] - inset)
                    run_tape(code, r)
                    reach = h if stage == 2 else h / 2
                    for s in range(count):
                        f = outputs[s]
                        if stage == 0:
                            for i in range(lanes):
                                total[s, i] = slope = r[f, i]
                                r[1 + s, i] = y[s, i] + reach * slope
                        elif stage < 3:
                            for i in range(lanes):
                                slope = r[f, i]
                                total[s, i] += 2 * slope
                                r[1 + s, i] = y[s, i] + reach * slope
                        else:
                            for i in range(lanes):
                                y[s, i] = r[1 + s, i] = y[s, i] + h / 6 * (total[s, i] + r[f, i])
            for s in range(count):
                for i in range(lanes):
                    states[n, s, offset + np.uint64(i)] = y[s, i]


def fine_curves(model: Model, indices: Integers, landmarks: Floats) -> Curves:
    """Very many equal steps, for equations that switch too often for an adaptive method.

    Where a solution slides along a switch, as under Coulomb friction, these steps chatter about it.
    The error is of the first order there, but the step is far shorter than any oracle's.
    """
    parameters = model.grid.values(indices)
    initial = initial_values(model, parameters)
    segments = min(max(2**20 // initial.size, 2048), 16384)
    breaks = np.union1d(np.linspace(model.start, model.end, segments + 1), landmarks)
    nodes, substeps = subdivide(breaks, 3), -(-_FINE_STEPS // (3 * segments))
    fine = Stepper(model, nodes, substeps)(initial, parameters)
    coarse = Stepper(model, nodes, substeps // 4)(initial, parameters)

    # Equal steps cross a singularity without complaint, but two sizes of them then disagree.
    with np.errstate(all="ignore"):
        sizes = np.nan_to_num(abs(fine).max(axis=1), posinf=0)
        slopes = derivative_tape(model)(nodes[::64, None], *fine[::64].swapaxes(0, 1), *parameters)
        chatter = np.quantile(np.nan_to_num(abs(slopes), posinf=0), 0.9, axis=1).max(axis=0)
        allowed = np.maximum.accumulate(sizes) / 20 + chatter * (model.end - model.start) / 1000
        lost = np.logical_or.accumulate(~(abs(fine - coarse).max(axis=1) <= allowed))
    live = np.ones_like(lost)
    if until := model.goal.until:
        tape = model_tape(model, (until.margin,))
        ended = tape(nodes[:, None], *fine.swapaxes(0, 1), *parameters)[0] > 0
        live[1:] = ~np.logical_or.accumulate(ended)[:-1]
    if (lost & live).any():
        node, lane = np.argwhere(lost & live)[0]
        raise refusals.unreliable(model, indices[lane], nodes[node])
    np.copyto(fine, np.nan, where=lost[:, None])

    points = np.array([fine[point:][: len(nodes) - 1 : 3].swapaxes(0, 1) for point in range(4)])
    method = f"RK4 in {substeps * (len(nodes) - 1):,} steps, as the equations switch so often"
    return Curves(breaks, np.ascontiguousarray(_FIT(points)), method)
