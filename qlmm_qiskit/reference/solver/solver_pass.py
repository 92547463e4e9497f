"""Solve some candidates once, at one level of precision, and read the goal."""

import numpy as np

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import outcome as reading
from qlmm_qiskit.reference.breaks import restarts, sided, time_resolution
from qlmm_qiskit.reference.landmarks import may_slide, moving_landmarks
from qlmm_qiskit.reference.outcome import Outcome
from qlmm_qiskit.reference.row_sums import row_times, sums_of
from qlmm_qiskit.reference.solver.goal_tracks import grazes
from qlmm_qiskit.reference.solver.jumps import restart
from qlmm_qiskit.reference.solver.lane_start import first_lanes, first_tracks
from qlmm_qiskit.reference.solver.lane_state import SOUND, UNDEFINED, Marks, Results, Rules
from qlmm_qiskit.reference.solver.march import march
from qlmm_qiskit.reference.solver.passes import LEVELS, Pass
from qlmm_qiskit.reference.solver.step_tape import first_inputs, step_tape
from qlmm_qiskit.tape.compiled_tape import compiled
from qlmm_qiskit.tape.evaluator import initial_values, model_tape
from qlmm_qiskit.tape.instructions import Floats

_TRAIL_POINTS = 512
_LANES, _PADDING = 160, 8
# So many candidates repay compiling the step.
_COMPILED_FROM = 1 << 17
# The stiff pair's estimate is of a lower order, so a looser bound on it gives the same error.
_STIFF_DIGITS = 0.8


class Solver:
    """For runs from the model's start to `end`. It holds nothing that a pass changes."""

    def __init__(
        self, model: Model, end: float, linger: float, stiff: bool = False, relative: bool = False
    ) -> None:
        """A candidate is followed for `linger` after `always` has put it out, if that is cheap."""
        self.model, self.end, self.linger = model, float(min(end, model.end)), float(linger)
        self.stiff, self._compiles = stiff, model.grid.count >= _COMPILED_FROM
        self._tape, self._rows = step_tape(model, stiff, relative)
        self._signals = model_tape(model, reading.watched(model.goal))
        self._may_slide, marks = may_slide(model), moving_landmarks(model)
        self._marks = Marks(
            np.array([each.kind for each in marks], dtype=np.int64),
            np.concatenate([[], *(each.walls for each in marks)]),
            np.cumsum([0, *(len(each.walls) for each in marks)], dtype=np.int64),
            reading.watched_roles(model.goal),
        )

    def __call__(
        self, level: int, parameters: Floats, times: Floats, sizes: Floats | None, steps: int = 0
    ) -> Pass:
        """Read the states at sorted `times`. `sizes` are those that an earlier pass found.

        With about the number of `steps` that this will take, it also leaves a trail.
        """
        rules, budget = self._rules(level, -(-steps // _TRAIL_POINTS)), LEVELS[level].most_tries
        sizes = self._unknown_sizes(parameters) if sizes is None else sizes
        found = self._run(level, rules, budget, parameters, times, sizes)
        faulty = np.flatnonzero(found.lanes["fault"])
        if len(faulty) and self.model.goal.always:
            rules = rules._replace(depth=reading.FAILED_DEPTH * rules.tolerance, share=0.0)
            again = self._run(level, rules, budget, parameters[:, faulty], times, sizes[:, faulty])
            out = np.flatnonzero(again.lanes["fault"] == SOUND)
            found.put(faulty[out], again.take(out))
        return found

    def probe(self, level: int, parameters: Floats, budget: int) -> Pass:
        """A first pass that gives up after so many tries, and excuses no fault."""
        sizes = self._unknown_sizes(parameters)
        return self._run(level, self._rules(level, 0), budget, parameters, np.empty(0), sizes)

    def _unknown_sizes(self, parameters: Floats) -> Floats:
        return np.full(
            (len(self.model.states) + len(self._marks.roles), parameters.shape[1]), np.inf
        )

    def _rules(self, level: int, stride: int) -> Rules:
        start, end = float(self.model.start), float(self.model.end)
        tolerance, shortest = float(self.model.goal.tolerance), time_resolution(self.model)
        # The knots of a long table must not pass for sliding.
        sliding = (end - start) / max(LEVELS[level].sliding_steps, 8 * len(self._marks.walls))
        return Rules(
            start=start,
            span=end - start,
            opening=start,
            closing=end,
            longest=(end - start) / LEVELS[level].fewest_steps,
            shortest=shortest,
            sliding=max(sliding, shortest),
            may_slide=self._may_slide,
            roughness=0.1 / 20**level,
            tolerance=tolerance,
            depth=tolerance * reading.out_depth(self.model),
            share=reading.OUT_SHARE,
            linger=self.linger,
            stride=stride,
        )

    def _run(
        self,
        level: int,
        rules: Rules,
        budget: int,
        parameters: Floats,
        times: Floats,
        sizes: Floats,
    ) -> Pass:
        model, initial = self.model, initial_values(self.model, parameters)
        (states, count), signals = initial.shape, self._signals(model.start, *initial, *parameters)
        tracks = first_tracks(model.goal, signals, sizes[states:])
        budget += 8 * len(self._marks.walls) + 4 * len(restarts(model))
        lanes = first_lanes(model.goal, signals, rules, self.end, budget)
        precision = LEVELS[level].precision ** (_STIFF_DIGITS if self.stiff else 1)
        inputs = first_inputs(model, precision, initial, sizes[:states], parameters)

        rows = sided(model, row_times(model.goal, self.end)).clip(max=self.end)
        merged = np.union1d(times, rows) if len(rows) else times
        width = _LANES if self._compiles else max(min(count, _LANES), 1)
        results = Results(
            merged,
            np.empty((len(merged), states, count)),
            np.empty((len(merged), states, width + _PADDING)),
            np.array([initial, abs(initial)]),
            np.full((count, _TRAIL_POINTS if rules.stride else 0, 1 + states), np.nan),
        )
        self._cover(inputs, lanes, tracks, rules, results)

        found, last = results.states, results.last[0]
        outcome = self._read(lanes, tracks, found[np.searchsorted(merged, rows)], last, parameters)
        found = found[np.searchsorted(merged, times)] if len(rows) else found
        sizes = np.concatenate([results.last[1], tracks["size"].T])
        return Pass(outcome, found, last, sizes, results.trail.T, lanes)

    def _cover(
        self, inputs: Floats, lanes: np.ndarray, tracks: np.ndarray, rules: Rules, results: Results
    ) -> None:
        """March from restart to restart, keeping just clear of each so as to stay on one side."""
        tape, notes = self._tape, np.empty((4, results.buffer.shape[2] - _PADDING), dtype=np.int64)
        quickest = compiled(tape, _LANES) if self._compiles else tape
        program, first = (tape.setup, quickest.code, tape.registers(notes.shape[1]), notes), 0
        for time in [*restarts(self.model).tolist(), np.inf]:
            final = time >= self.end
            rules = rules._replace(closing=min(time - rules.shortest / 2, self.end))
            last = np.searchsorted(results.times, np.inf if final else time, "right")
            times = results.times[first:last]
            times = np.where(times <= min(time, self.end), times.clip(max=rules.closing), times)
            part = results._replace(times=times, states=results.states[first:last])
            march(*program, inputs, lanes, tracks, self._rows, self._marks, rules, part)
            if final:
                return
            first, rules = int(last), rules._replace(opening=time + rules.shortest / 2)
            restart(self.model, time, inputs, lanes, tracks, self._marks.roles, rules, results.last)

    def _read(
        self,
        lanes: np.ndarray,
        tracks: np.ndarray,
        at_rows: Floats,
        last: Floats,
        parameters: Floats,
    ) -> Outcome:
        """It also gives a lane a fault if something that is read at the end is undefined."""
        model, goal, tops = self.model, self.model.goal, tracks["top"].T
        end_time, out_time = np.minimum([lanes["event"], lanes["out"]], self.end)
        at_rows = np.where(row_times(goal, self.end)[:, None, None] > out_time, last, at_rows)
        sums, maxima = (
            sums_of(model, self.end, at_rows, parameters),
            reading.maxima_among(goal, tops),
        )
        ends = reading.end_tape(model)(out_time, *last, *parameters, *sums, *maxima)
        for row, values in enumerate(ends):
            undefined = (lanes["fault"] == SOUND) & (out_time == end_time) & ~np.isfinite(values)
            lanes["fault"][undefined] = UNDEFINED + len(tops) + row
            lanes["time"][undefined] = out_time[undefined]
        return reading.outcome_of(
            goal, tops, ends, sums, (end_time, out_time), grazes(goal, tracks)
        )
