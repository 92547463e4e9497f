"""Try a design with its bit-exact arithmetic: run its gates against the true solutions."""

import math
from dataclasses import replace

import numpy as np

from qlmm_qiskit.design.analysis.error_measure import yardstick_for
from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.design.scoring import Entry
from qlmm_qiskit.design.sizing.drafts import completed, refitted
from qlmm_qiskit.errors import InputError, TooFewBits
from qlmm_qiskit.oracle import Design, Oracle
from qlmm_qiskit.oracle.first_half import FirstHalf
from qlmm_qiskit.reference.samples import Samples
from qlmm_qiskit.verification import Fault
from qlmm_qiskit.verification.findings import Findings
from qlmm_qiskit.verification.gate_runner import GateRunner
from qlmm_qiskit.verification.inspector import Inspector, telling_threshold
from qlmm_qiskit.verification.judge import judge

_SCREEN = 2048
_NEARBY = 8
_FAULTY = 1.5
# The worst rounding among all candidates is further out than the worst among those screened.
_SCREEN_STRICTNESS = 0.85


class Trials:
    """`caution` below one holds the screen of a large grid to that much more of the tolerance."""

    def __init__(self, request: Request, analysis: Analysis, caution: float) -> None:
        self.request, self.analysis = request, analysis
        self._strictness = caution * _SCREEN_STRICTNESS
        self._results: dict[Design, float] = {}
        self.share = 0.97 if analysis.exhaustive else self._strictness
        """How much of the tolerance the programme should plan to use."""
        self.last_fault: Fault | None = None
        self.outliers: tuple[Fault, ...] = ()
        """The last trial's faults, if only candidates outside the sample had any."""
        self.refusal: str | None = None
        """The last reason for which a design could not be built."""

    def build(self, design: Design, by_cost: bool = False) -> Entry | None:
        try:
            return Entry(completed(self.request, self.analysis, design, by_cost), by_cost)
        except InputError as error:
            self.refusal = None if isinstance(error, TooFewBits) else str(error)
            return None

    def miss(self, oracle: Oracle) -> float:
        """Its error as a share of what is allowed: up to one passes, and any fault is more."""
        quick = plain_twin(oracle)
        if quick.design not in self._results:
            self._results[quick.design] = self._run(quick)
        return self._results[quick.design]

    def keeps_the_promise(self, oracle: Oracle) -> bool:
        """Enough for a design that has passed at a tighter tolerance, and so not by luck."""
        return self._run(plain_twin(oracle), margins=False) <= 1

    def _run(self, oracle: Oracle, margins: bool = True) -> float:
        analysis, design = self.analysis, oracle.design
        yardstick = yardstick_for(analysis, design.timing, not design.controlled)
        samples = yardstick.samples
        inspector = None if analysis.exhaustive else half_inspector(oracle)
        runner = (
            inspector.runner if inspector else GateRunner(oracle, None, FirstHalf(oracle, None))
        )
        # Of a time register's values, only those around the end can tell designs apart.
        nearby = np.maximum(samples.event_step + np.arange(-_NEARBY, _NEARBY)[:, None], 0)
        times = np.minimum(nearby, design.steps) if design.controlled else None
        seen = runner.observe(samples.indices, times)
        findings = judge(runner, samples.indices, seen, samples.states, samples.truth)
        self.outliers, self.last_fault = (), next(iter(findings.faults), self.last_fault)
        if seen.run is None:
            return math.inf
        miss = yardstick.miss(runner.trajectories(seen.run, len(samples.indices))) if margins else 0
        if miss > 1 or findings.faults or not _picks_a_winner(oracle, samples, findings):
            return miss if miss > 1 else _FAULTY
        if inspector:
            grid = analysis.model.grid
            screen = analysis.screen(max(_SCREEN // runner.lanes_per_candidate, 2))
            strictness = 1.0 if len(screen) == grid.count else self._strictness
            self.outliers = inspector.inspect(screen, strictness).faults
            self.last_fault = next(iter(self.outliers), self.last_fault)
        return _FAULTY if self.outliers else miss


def plain_twin(oracle: Oracle) -> Oracle:
    """The same bits, from the gates that are quickest to build and to run."""
    plain = replace(oracle.design, max_qubits=None, measured=False, spare=None)
    if plain.adders == "ripple":
        return refitted(oracle, plain)
    return Oracle(oracle.problem, replace(plain, adders="ripple"))


def half_inspector(twin: Oracle) -> Inspector:
    """It judges what a plain twin computes, and leaves the undoing for `verify` to run."""
    return Inspector(twin, FirstHalf(twin, telling_threshold(twin)))


def _picks_a_winner(oracle: Oracle, samples: Samples, findings: Findings) -> bool:
    """Two errors within the tolerance could still swap candidates further apart than it."""
    model, truth = oracle.problem.model, samples.truth
    goal = model.goal
    certain = (truth.margin > goal.tolerance) & ~truth.doubtful
    if goal.objective is None or not certain.any():
        return True
    badness = -truth.objective if goal.maximize else truth.objective
    best = findings.feasible[findings.scores == findings.scores.min()] % (1 << model.grid.bits)
    lanes = np.searchsorted(samples.indices, best)
    excess = badness[lanes] - badness[certain].min()
    return bool(np.all((excess <= goal.tolerance) | truth.doubtful[lanes]))
