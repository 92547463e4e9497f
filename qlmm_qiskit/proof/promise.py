"""Hold the gates' enclosures against the truth's, term by term of what an oracle promises."""

from typing import NamedTuple

import numpy as np

from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.proof.candidate_boxes import Boxes
from qlmm_qiskit.proof.decisions import LeastMargin, Requirements
from qlmm_qiskit.proof.lifting import Lifted
from qlmm_qiskit.proof.taylor_models import Floats, NoRule, joined
from qlmm_qiskit.proof.true_flow import check_model, truth_over

OBJECTIVE, WRONGLY_MARKED, WRONGLY_UNMARKED = "(objective)", "(marked)", "(unmarked)"


class Term(NamedTuple):
    """One part of the promise, under a state's name or one of the three above."""

    name: str
    allowed: float

    def failing(self, bound: float) -> str:
        """What a bound over the allowance means."""
        if np.isinf(bound):
            return f"the true solution could not be enclosed, so {self.name} has no bound"
        fault = {
            OBJECTIVE: "the objective may be off by",
            WRONGLY_MARKED: "it may be marked though its conditions fail by",
            WRONGLY_UNMARKED: "it may go unmarked though its conditions hold by",
        }.get(self.name, f"state {self.name} may be off by")
        return f"{fault} {bound:.3g}, where {self.allowed:.3g} is allowed"


class Promise:
    """Called with boxes, it gives a bound on each term, shaped (term, box)."""

    def __init__(self, oracle: Oracle) -> None:
        self._model = model = oracle.problem.model
        check_model(model)
        self._gates = gates = Lifted(oracle)
        if model.end - gates.times[-1] > 1e-9 * (model.end - model.start):
            raise NoRule("a step that does not divide the time")
        self._requirements = Requirements(gates.program, gates.marked)
        goal, states = model.goal, [model.states[at] for at in sorted(gates.states)]
        names = [WRONGLY_MARKED, WRONGLY_UNMARKED] + [OBJECTIVE] * (goal.objective is not None)
        self.terms = [Term(name, goal.tolerance) for name in names]
        self.terms += [Term(state.name, state.accuracy or 0) for state in states]
        self.allowed = np.array([[term.allowed] for term in self.terms])
        self.batch = int(np.clip((1 << 16) // len(gates.times), 128, 1024))
        """How many boxes to take at once; each has a few noise symbols for every step."""
        self._check_unused_indices()

    def _check_unused_indices(self) -> None:
        parameters = self._model.grid.parameters
        counts = np.array([[each.count] for each in parameters])
        last = np.array([[(1 << each.bits) - 1] * len(parameters) for each in parameters])
        unused = Boxes(np.diagflat(counts), last)[(counts <= last[:, :1]).ravel()]
        with np.errstate(all="ignore"):
            marked = self._gates.marked
            if unused and self._gates.program.enclose(unused, [marked])[marked].possibly.any():
                raise NoRule("the indices that name no candidate, which may be marked")

    def __call__(self, boxes: Boxes) -> Floats:
        gates, model = self._gates, self._model
        outputs = [gates.marked, *self._requirements.outputs]
        outputs += [node for own in gates.states.values() for node in own.values()]
        outputs += [] if gates.objective is None else [gates.objective]
        with np.errstate(all="ignore"):
            found = gates.program.enclose(boxes, outputs)
            slacks, may_fail = self._requirements.slacks(found, boxes.index(0))
            margin = LeastMargin(slacks, may_fail, model.goal.tolerance)
            truth = truth_over(model, boxes, gates.times, margin)
            possibly = found[gates.marked].possibly
            bounds = [np.where(possibly, -margin.if_marked, 0), margin.if_unmarked]
            if truth.objective:
                assert gates.objective is not None
                error = found[gates.objective] - truth.objective
                bounds.append(np.where(possibly, error.magnitude, 0))
            for state, true in truth.states.items():
                held = joined(found[gates.states[state][step]] for step in range(len(gates.times)))
                bounds.append((held - true).magnitude.max(axis=0))
        return np.where(np.isnan(bounds), np.inf, bounds).clip(0)
