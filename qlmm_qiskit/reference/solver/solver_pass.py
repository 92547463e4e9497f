"""Solve some candidates once, at one level of precision, and read the goal."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import outcome as reading
from qlmm_qiskit.reference.landmarks import may_slide, moving_landmarks
from qlmm_qiskit.reference.outcome import Outcome
from qlmm_qiskit.reference.row_sums import row_times, sums_of
from qlmm_qiskit.reference.solver.goal_tracks import grazes
from qlmm_qiskit.reference.solver.lane_start import first_lanes, first_tracks
from qlmm_qiskit.reference.solver.lane_state import SOUND, UNDEFINED, Marks, Results, Rules
from qlmm_qiskit.reference.solver.march import march
from qlmm_qiskit.reference.solver.step_tape import first_inputs, step_tape
from qlmm_qiskit.tape.evaluator import initial_values, model_tape
from qlmm_qiskit.tape.instructions import Floats, Integers


class Level(NamedTuple):
    precision: float
    """A step's relative error."""
    fewest_steps: int
    sliding_steps: int
    """How many would cover the span along a switch, where the error is of the first order."""
    most_tries: int


LEVELS = (
    Level(1e-4, 13, 2**13, 60_000),
    Level(1e-6, 32, 2**15, 60_000),
    Level(1e-8, 80, 2**17, 160_000),
    Level(1e-11, 250, 2**18, 640_000),
    Level(1e-13, 600, 2**20, 1_600_000),
)
_TRAIL_POINTS = 512
_LANES = 160


@dataclass(eq=False)
class Pass:
    """In every array the last axis is the candidate."""

    outcome: Outcome
    states: Floats
    last: Floats
    """The states when the candidate left the running, or had its fault."""
    sizes: Floats
    """The largest magnitude of each state, and then of each watched signal."""
    trail: Floats
    """Shaped (1 + state, point, candidate): the time and states after its steps, then NaN."""
    lanes: np.ndarray
    """Each candidate's `LANE` record, as the solver left it."""

    def take(self, lanes: Integers) -> "Pass":
        outcome, *arrays = vars(self).values()
        return Pass(outcome.take(lanes), *(array[..., lanes] for array in arrays))

    def put(self, lanes: Integers, other: "Pass") -> None:
        """Overwrite some of the candidates."""
        self.outcome.put(lanes, other.outcome)
        for name, array in list(vars(self).items())[1:]:
            array[..., lanes] = getattr(other, name)


class Solver:
    """For runs from the model's start to `end`. It holds nothing that a pass changes."""

    def __init__(self, model: Model, end: float, linger: float) -> None:
        """A candidate is followed for `linger` after `always` has put it out, if that is cheap."""
        self.model, self.end, self._linger = model, float(min(end, model.end)), float(linger)
        self._tape, self._rows = step_tape(model)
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
        model, rules = self.model, self._rules(level, -(-steps // _TRAIL_POINTS))
        if sizes is None:
            sizes = np.full(
                (len(model.states) + len(self._marks.roles), parameters.shape[1]), np.inf
            )
        found = self._run(LEVELS[level], rules, parameters, times, sizes)
        faulty = np.flatnonzero(found.lanes["fault"])
        if len(faulty) and model.goal.always:
            rules = rules._replace(depth=reading.FAILED_DEPTH * rules.tolerance, share=0.0)
            again = self._run(LEVELS[level], rules, parameters[:, faulty], times, sizes[:, faulty])
            out = np.flatnonzero(again.lanes["fault"] == SOUND)
            found.put(faulty[out], again.take(out))
        return found

    def _rules(self, level: int, stride: int) -> Rules:
        start, end, tolerance = map(
            float, (self.model.start, self.model.end, self.model.goal.tolerance)
        )
        shortest = 32 * float(np.spacing(max(abs(start), abs(end))))
        # The knots of a long table must not pass for sliding.
        sliding = (end - start) / max(LEVELS[level].sliding_steps, 8 * len(self._marks.walls))
        return Rules(
            start=start,
            span=end - start,
            longest=(end - start) / LEVELS[level].fewest_steps,
            shortest=shortest,
            sliding=max(sliding, shortest),
            may_slide=self._may_slide,
            roughness=0.1 / 20**level,
            tolerance=tolerance,
            depth=tolerance * reading.out_depth(self.model),
            share=reading.OUT_SHARE,
            linger=self._linger,
            stride=stride,
        )

    def _run(
        self, level: Level, rules: Rules, parameters: Floats, times: Floats, sizes: Floats
    ) -> Pass:
        model, initial = self.model, initial_values(self.model, parameters)
        (states, count), signals = initial.shape, self._signals(model.start, *initial, *parameters)
        tracks = first_tracks(model.goal, signals, sizes[states:])
        budget = level.most_tries + 8 * len(self._marks.walls)
        lanes = first_lanes(model.goal, signals, rules, self.end, budget)
        step = min(rules.longest / 4, self.end - model.start)
        inputs = first_inputs(model, step, level.precision, initial, sizes[:states], parameters)

        rows, width = row_times(model.goal, self.end), max(min(count, _LANES), 1)
        merged = np.union1d(times, rows) if len(rows) else times
        results = Results(
            merged,
            np.empty((len(merged), states, count)),
            np.empty((len(merged), states, width + 8)),
            np.array([initial, abs(initial)]),
            np.full((count, _TRAIL_POINTS if rules.stride else 0, 1 + states), np.nan),
        )
        program = (self._tape.setup, self._tape.code, self._tape.registers(width))
        slots = np.empty(width, dtype=np.int64)
        march(*program, slots, inputs, lanes, tracks, self._rows, self._marks, rules, results)

        found, last = results.states, results.last[0]
        outcome = self._read(lanes, tracks, found[np.searchsorted(merged, rows)], last, parameters)
        found = found[np.searchsorted(merged, times)] if len(rows) else found
        sizes = np.concatenate([results.last[1], tracks["size"].T])
        return Pass(outcome, found, last, sizes, results.trail.T, lanes)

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
