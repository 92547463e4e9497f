"""Try a design with its bit-exact arithmetic: run its gates against the true solutions."""

from dataclasses import replace

from qlmm_qiskit import progress
from qlmm_qiskit.design.analysis import Analysis
from qlmm_qiskit.design.yardstick import Yardstick
from qlmm_qiskit.oracle import Design, Oracle
from qlmm_qiskit.verification.gates import GateRunner
from qlmm_qiskit.verification.inspector import Inspector
from qlmm_qiskit.verification.judge import judge

_SCREEN = 2048
# The worst rounding among all candidates is further out than the worst among those screened.
_SCREEN_STRICTNESS = 0.85


class Trials:
    def __init__(self, analysis: Analysis, safety: float) -> None:
        self._analysis, self._strictness = analysis, safety * _SCREEN_STRICTNESS
        self._results: dict[Design, bool] = {}
        self.safety = 0.97 if analysis.exhaustive else self._strictness
        """The share of the tolerance that the programme should plan to use."""
        self.last_fault: str | None = None

    def __len__(self) -> int:
        return len(self._results)

    def passes(self, oracle: Oracle) -> bool:
        # The adder and the schedule change the gates but not one bit of the result.
        design = replace(oracle.design, adders="ripple", max_qubits=None)
        if design not in self._results:
            progress.report("Checking designs", len(self._results))
            quick = oracle if design == oracle.design else Oracle(oracle.problem, design)
            self._results[design] = self._run(quick)
        return self._results[design]

    def _run(self, oracle: Oracle) -> bool:
        analysis, design = self._analysis, oracle.design
        yardstick = Yardstick(analysis, design.step, design.steps, not design.controlled)
        samples, inspector = yardstick.samples, None if analysis.exhaustive else Inspector(oracle)
        runner = inspector.runner if inspector else GateRunner(oracle, None)
        seen = runner.observe(samples.indices)
        faults = judge(runner, samples.indices, seen, samples.states, samples.truth).faults
        if not faults and inspector:
            grid = analysis.model.grid
            screen = grid.sample(max(_SCREEN // runner.lanes_per_candidate, 2))
            strictness = 1.0 if len(screen) == grid.count else self._strictness
            faults = inspector.inspect(screen, strictness).faults
        self.last_fault = str(faults[0]) if faults else self.last_fault
        if faults or seen.run is None:
            return False
        return yardstick.miss(runner.trajectories(seen.run, len(samples.indices))) <= 1
