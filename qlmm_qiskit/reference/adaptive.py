"""SciPy's DOP853 on many candidates stacked into one system, which costs little more than one."""

import numpy as np
from scipy.integrate import DOP853

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import refusals
from qlmm_qiskit.reference.curves import Curves, Fit
from qlmm_qiskit.reference.landmarks import switches_on_state, time_resolution
from qlmm_qiskit.tape.evaluator import derivative_tape, initial_values, model_tape
from qlmm_qiskit.tape.instructions import Floats, Integers, run_tape
from qlmm_qiskit.tape.series import jacobian_eigenvalues

# A problem that crawls at the first tolerance, as a mildly stiff one does, is allowed the next.
_TOLERANCES = (1e-12, 1e-10, 1e-8)
_CHECK_EVERY = 250
# Each switch of each candidate costs the whole stack dozens of steps, and chattering never ends.
_SWITCHING_STEPS = 1500
# The dense output has degree 7, so eight points recover it.
_FIT = Fit(-np.cos(np.linspace(0, np.pi, 8)))


class Stack:
    """One integration. A candidate that gives trouble after its event leaves the stack."""

    def __init__(self, model: Model, indices: Integers, scale: Floats) -> None:
        """`scale`, shaped (state, lane), is the size below which errors count absolutely."""
        self._model, self._indices, self._scale = model, indices, scale
        self._parameters = model.grid.values(indices)
        self._tape = derivative_tape(model, stepping=True)
        self._span = model.end - model.start
        self._rough = switches_on_state(model)
        self._y = initial_values(model, self._parameters)
        self._breaks = [model.start]
        self._pieces: list[Floats] = []
        self._step = self._span / 1024
        self._tolerance = _TOLERANCES[0]
        self._active = np.arange(len(indices))
        self._steps_past_event = np.zeros(len(indices), dtype=np.int64)
        self._note_events(np.array([model.start]), self._y[None])

    def solve(self, landmarks: Floats) -> Curves:
        self._landmarks = landmarks
        for stop in (*landmarks, self._model.end):
            while self._breaks[-1] < stop and len(self._active):
                with np.errstate(all="ignore"):
                    self._advance(stop)
        if self._breaks[-1] < self._model.end:
            self._breaks.append(self._model.end)
            self._pieces.append(np.full((8, *self._y.shape), np.nan))
        return Curves(np.array(self._breaks), np.stack(self._pieces, axis=2), "SciPy's DOP853")

    def _advance(self, stop: float) -> None:
        """Go on to `stop`, or until a candidate has to leave or the tolerance changes."""
        active, start, inset = self._active, self._breaks[-1], time_resolution(self._model)
        registers = self._tape.registers(len(active))
        states = registers[1 : 1 + len(self._y)]
        registers[1 + len(states) :][: len(self._parameters)] = self._parameters[:, active]
        run_tape(self._tape.setup, registers)
        failing = np.zeros(len(active), dtype=bool)

        def slopes(t: float, y: Floats) -> Floats:
            registers[0, 0] = min(max(t, start + inset), stop - inset)
            states[:] = y.reshape(states.shape)
            run_tape(self._tape.code, registers)
            f = registers.take(self._tape.outputs, axis=0)
            if not np.isfinite(f.sum()):
                failing[:] = ~np.isfinite(f).all(axis=0)
            return f.ravel()

        tolerance = self._tolerance
        solver = DOP853(
            slopes,
            start,
            self._y[:, active].ravel(),
            stop,
            first_step=min(2 * self._step, stop - start),
            max_step=self._span / (256 if self._rough else 128),
            rtol=tolerance,
            atol=tolerance * self._scale[:, active].ravel(),
        )
        while solver.status == "running" and tolerance == self._tolerance:
            failing[:] = False
            solver.step()
            if solver.status == "failed" or not self._record(solver):
                self._give_up(active[failing] if failing.any() else self._hardest())
                return
            if solver.status == "running":
                self._step = solver.step_size
            if len(self._pieces) % _CHECK_EVERY == 0:
                self._check_progress()
            if self._step < self._span / 4000 and not self._rough:
                # Shortly after its event a candidate is still needed; later it only slows the rest.
                lanes = active[failing] if failing.any() else self._hardest()
                if (self._steps_past_event[lanes] > 16).all():
                    self._give_up(lanes)
                    return

    def _record(self, solver: DOP853) -> bool:
        times = solver.t_old + solver.step_size * _FIT.fractions
        dense = solver.dense_output()(times)
        if not np.isfinite(dense).all():
            return False
        values = np.full((len(times), *self._y.shape), np.nan)
        values[:, :, self._active] = dense.T.reshape(len(times), len(self._y), -1)
        self._y[:, self._active] = solver.y.reshape(len(self._y), -1)
        self._breaks.append(solver.t)
        self._pieces.append(_FIT(values))
        self._note_events(times, values)
        return True

    def _note_events(self, times: Floats, values: Floats) -> None:
        if until := self._model.goal.until:
            tape = model_tape(self._model, (until.margin,))
            margins = tape(times[:, None], *values.swapaxes(0, 1), *self._parameters)[0]
            self._steps_past_event += (self._steps_past_event > 0) | (margins > 0).any(axis=0)

    def _hardest(self) -> Integers:
        """The lane that holds the step size down: its last piece is the least like a line."""
        if not self._pieces:
            return self._active[:1]
        bend = abs(self._pieces[-1][:2]).sum(axis=0) / (self._scale + abs(self._y))
        return self._active[[bend[:, self._active].max(axis=0).argmax()]]

    def _give_up(self, lanes: Integers) -> None:
        if self._rough:
            raise refusals.TooRough
        live = lanes[self._steps_past_event[lanes] == 0]
        if len(live):
            raise refusals.blow_up(self._model, self._indices[live[0]], self._breaks[-1])
        self._active = np.setdiff1d(self._active, lanes)

    def _check_progress(self) -> None:
        """Refuse a hopeless problem now, not after all the steps allowed."""
        model, now = self._model, self._breaks[-1]
        # A step cut short by a landmark says nothing about the equations.
        ends = np.setdiff1d(self._breaks, self._landmarks)
        steps = len(ends) - 1
        recent = float(np.median(np.diff(self._breaks[-32:])))
        live = np.flatnonzero(self._steps_past_event == 0)
        if len(live):
            points = np.vstack(
                [np.full(len(live), now), self._y[:, live], self._parameters[:, live]]
            )
            eigenvalues = jacobian_eigenvalues(self._tape, points)
            rates = abs(eigenvalues).max(axis=1)
            # Stability, not accuracy, sets the step; and even Euler's method needs h|λ| <= 2.
            if rates.max() > max(0.5 / recent, 2 * refusals.MAX_STEPS / self._span):
                index = self._indices[live[rates.argmax()]]
                # A stiff solution is pulled in that fast; one that is pushed away is running off.
                if eigenvalues[rates.argmax()].real.max() > rates.max() / 4:
                    raise refusals.blow_up(model, index, now)
                raise refusals.too_stiff(model, index, now, rates.max())
        if steps < 2 * _CHECK_EVERY:
            return
        # The steps that the whole span would take at the recent pace.
        needed = self._span * _CHECK_EVERY / (now - ends[-_CHECK_EVERY])
        hopeless = max(needed, steps) >= refusals.MAX_STEPS
        if self._rough:
            if hopeless or steps >= _SWITCHING_STEPS:
                raise refusals.TooRough
        elif max(needed, steps) > refusals.MAX_STEPS / 4 and self._tolerance != _TOLERANCES[-1]:
            self._tolerance = _TOLERANCES[_TOLERANCES.index(self._tolerance) + 1]
        elif hopeless and not self._steps_past_event[lane := self._hardest()[0]]:
            raise refusals.too_fast(model, self._indices[lane], now)
