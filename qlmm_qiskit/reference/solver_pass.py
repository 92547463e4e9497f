"""Solve some candidates once, at one level of precision, and read the goal."""

from dataclasses import dataclass

import numpy as np

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference.goal_tracks import TRACK
from qlmm_qiskit.reference.landmarks import may_slide, moving_landmarks
from qlmm_qiskit.reference.march import Results, march
from qlmm_qiskit.reference.outcome import (
    FAILED_DEPTH,
    GRAZE,
    OUT_SHARE,
    Outcome,
    end_tape,
    maxima_among,
    out_depth,
    outcome_of,
    units,
    watched,
    watched_roles,
)
from qlmm_qiskit.reference.row_sums import row_times, sums_of
from qlmm_qiskit.reference.step_control import LANE, SOUND, UNDEFINED, Marks, Rules
from qlmm_qiskit.reference.step_tape import SIZE_SHARE, step_tape
from qlmm_qiskit.tape.evaluator import derivative_tape, initial_values, model_tape
from qlmm_qiskit.tape.instructions import Floats, Integers

PRECISIONS = (1e-5, 1e-7, 1e-9, 1e-11, 1e-13)
"""A step's relative error, at each level."""
FEWEST_STEPS = (17, 40, 100, 250, 600)
_MOST_TRIES = (60_000, 60_000, 160_000, 420_000, 1_100_000)
_TRAIL_POINTS = 512
_LANES = 96


@dataclass(eq=False)
class Pass:
    """In every array the last axis is the candidate."""

    states: Floats
    outcome: Outcome
    last: Floats
    """The states when the candidate left the running, or had its fault."""
    sizes: Floats
    """The largest magnitude of each state, and then of each watched signal."""
    fault: Integers
    reached: Floats
    """The time up to which it was followed."""
    steps: Integers
    tries: Integers
    trail: Floats
    """Shaped (1 + state, point, candidate): the time and states after its steps, then NaN."""

    def take(self, lanes: Integers) -> "Pass":
        parts = vars(self).values()
        return Pass(
            *(each.take(lanes) if each is self.outcome else each[..., lanes] for each in parts)
        )

    def put(self, lanes: Integers, other: "Pass", chosen: Integers) -> None:
        """Overwrite some candidates with the chosen ones of another pass."""
        self.outcome.put(lanes, other.outcome.take(chosen))
        for name, array in vars(self).items():
            if name != "outcome":
                array[..., lanes] = getattr(other, name)[..., chosen]


class Solver:
    """For runs from the model's start to `end`. It holds nothing that a pass changes."""

    def __init__(self, model: Model, end: float, linger: float) -> None:
        """A candidate is followed for `linger` after `always` has put it out, if that is cheap."""
        self.model, self.end = model, min(end, model.end)
        self._tape, self._rows = step_tape(model)
        self._slopes, self._signals = derivative_tape(model), model_tape(model, watched(model.goal))
        marks, span = moving_landmarks(model), model.end - model.start
        self._marks = Marks(
            np.array([each.kind for each in marks], dtype=np.int64),
            np.array([wall for each in marks for wall in each.walls], dtype=float),
            np.cumsum([0, *(len(each.walls) for each in marks)], dtype=np.int64),
            watched_roles(model.goal),
        )
        self.sliding_steps = max(
            min(2**28 // model.grid.count, 2**18), 2**15, 8 * len(self._marks.walls)
        )
        shortest = 32 * float(np.spacing(float(max(abs(model.start), abs(model.end)))))
        tolerance = float(model.goal.tolerance)
        self._rules = Rules(
            *map(
                float, (model.start, span, span, shortest, max(span / self.sliding_steps, shortest))
            ),
            *(
                may_slide(model),
                0.0,
                tolerance,
                tolerance * out_depth(model),
                OUT_SHARE,
                float(linger),
                0,
            ),
        )

    def __call__(
        self, level: int, parameters: Floats, times: Floats, sizes: Floats | None, steps: int = 0
    ) -> Pass:
        """Read the states at sorted `times`. `sizes` are those that an earlier pass found.

        With about the number of `steps` that this will take, it also leaves a trail.
        """
        rules = self._rules._replace(
            longest=self._rules.span / FEWEST_STEPS[level],
            roughness=0.03 / 16**level,
            stride=-(-steps // _TRAIL_POINTS),
        )
        found = self._run(level, rules, parameters, times, sizes)
        faulty = np.flatnonzero(found.fault)
        if len(faulty) and self.model.goal.always:
            rules = rules._replace(depth=FAILED_DEPTH * rules.tolerance, share=0.0)
            some = None if sizes is None else sizes[:, faulty]
            again = self._run(level, rules, parameters[:, faulty], times, some)
            out = np.flatnonzero(again.fault == SOUND)
            found.put(faulty[out], again, out)
        return found

    def _run(
        self, level: int, rules: Rules, parameters: Floats, times: Floats, sizes: Floats | None
    ) -> Pass:
        model, goal, count = self.model, self.model.goal, parameters.shape[1]
        initial = initial_values(model, parameters)
        at_start = (model.start, *initial, *parameters)
        tracks, lanes = self._begin(level, rules, self._signals(*at_start), sizes)
        # A state that starts at zero shows its units only once it has been solved.
        found = np.ones_like(initial) if sizes is None else sizes[: len(initial)]
        floors = np.where(initial == 0, np.where(found > 1e-14, found, 1), abs(initial))
        clock = np.repeat([[model.start], [0], [PRECISIONS[level]]], count, axis=1)
        clock[1] = np.minimum(rules.longest / 4, self.end - model.start)
        inputs = np.concatenate(
            [clock, initial, self._slopes(*at_start), abs(initial), SIZE_SHARE * floors, parameters]
        )

        rows = row_times(goal, self.end)
        merged = np.union1d(times, rows) if len(rows) else times
        results = Results(
            merged,
            np.empty((len(merged), *initial.shape)),
            np.array([initial, abs(initial)]),
            np.full((count, _TRAIL_POINTS if rules.stride else 0, 1 + len(initial)), np.nan),
        )
        lanes["read"] = begun = np.searchsorted(merged, model.start, "right")
        results.states[:begun] = initial
        width = max(min(count, _LANES), 1)
        program = (self._tape.setup, self._tape.code, self._tape.registers(width))
        slots = np.empty(width, dtype=np.int64)
        march(*program, slots, inputs, lanes, tracks, self._rows, self._marks, rules, results)

        states, last = results.states, results.last[0]
        end_time, out_time = (
            np.minimum(lanes["event"], self.end),
            np.minimum(lanes["out"], self.end),
        )
        at_rows = states[np.searchsorted(merged, rows)]
        at_rows = np.where((rows[:, None] > out_time)[:, None], last, at_rows)
        sums, tops = sums_of(model, self.end, at_rows, parameters), tracks["top"].T
        ends = end_tape(model)(out_time, *last, *parameters, *sums, *maxima_among(goal, tops))
        outcome = outcome_of(goal, tops, ends, sums, (end_time, out_time), self._doubtful(tracks))
        fault = lanes["fault"].copy()
        for row, values in enumerate(
            [outcome.objective, *outcome.margins[len(goal.always) :][: len(goal.at_end)]]
        ):
            fault[(fault == SOUND) & ~np.isfinite(values)] = UNDEFINED + len(tops) + row
        if len(rows):
            states = states[np.searchsorted(merged, times)]
        sizes = np.concatenate([results.last[1], tracks["size"].T])
        return Pass(
            states,
            outcome,
            last,
            sizes,
            fault,
            lanes["time"].copy(),
            lanes["steps"].copy(),
            lanes["tries"].copy(),
            results.trail.T,
        )

    def _begin(
        self, level: int, rules: Rules, signals: Floats, sizes: Floats | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The tracks and the lanes at the start."""
        goal, always = self.model.goal, len(self.model.goal.always)
        tracks, lanes = np.zeros(signals.T.shape, TRACK), np.zeros(signals.shape[1], LANE)
        failed = signals[:always] > rules.depth
        first = np.where(np.isfinite(signals), signals, np.nan)
        first[:always][np.isposinf(signals[:always])] = 4 * goal.tolerance
        for name, missing in (("top", -np.inf), ("low", np.inf), ("first", 0), ("turn", 0)):
            tracks[name] = np.where(np.isnan(first), missing, first).T
        tracks["size"], tracks["graze"] = abs(tracks["first"]), -np.inf
        known = np.inf if sizes is None else sizes[len(self.model.states) :].T
        tracks["unit"] = units(goal, np.asarray(known))
        tracks["rising"][:, :always] = ((first <= 0) & (first >= -goal.tolerance))[:always].T
        lanes["time"], lanes["natural"], lanes["least"] = (
            rules.start,
            rules.longest / 4,
            rules.shortest,
        )
        lanes["reach"] = lanes["event"] = lanes["out"] = np.inf
        lanes["stop"], lanes["budget"] = self.end, _MOST_TRIES[level] + 8 * len(self._marks.walls)
        out = (failed | np.isposinf(signals[:always])).any(axis=0)
        lanes["stop"][out] = min(self.end, rules.start + rules.linger)
        if goal.until:
            lanes["event"][signals[-1] > 0] = rules.start
            tracks["cleared"][:, -1] = signals[-1] > 0
            out |= signals[-1] > 0
        lanes["out"][out], lanes["budget"][out] = rules.start, 2000
        return tracks, lanes

    def _doubtful(self, tracks: np.ndarray) -> np.ndarray:
        goal = self.model.goal
        if not goal.until:
            return np.zeros(len(tracks), dtype=bool)
        track = tracks[:, -1]
        close = np.minimum(goal.tolerance, -GRAZE * np.minimum(track["low"], 0))
        return (track["graze"] >= -close) | (
            (track["first"] > 0) & (track["first"] <= goal.tolerance)
        )
