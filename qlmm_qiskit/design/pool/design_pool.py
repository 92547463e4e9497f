"""Every checked design of one problem. Each objective, each cap and the front are read from it."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from qlmm_qiskit import progress
from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.pool.entries import Entry, cheapest
from qlmm_qiskit.design.pool.fitted import Fitted
from qlmm_qiskit.design.pool.leads import Checked, Explorer, Lead, Outcome, Ranking
from qlmm_qiskit.design.pool.task_runner import TaskRunner
from qlmm_qiskit.design.pool.tighter_requests import tighter_requests
from qlmm_qiskit.design.programme.method_options import Aim
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.design.survey.shortlist import Survey
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.verification import Fault

if TYPE_CHECKING:
    from distributed import Client

NARROW = (Aim("qubits", None, lean=True),)
CHEAP = (Aim("volume", None, lean=False), Aim("toffoli", None, lean=False))

_LEADS_AT_ONCE = 2
# The programme predicts Toffolis least well, so twice the leads are followed where that is quick.
_FEW_GATES = 400_000
# A second method is followed only if the programme puts it within this factor of the first.
_CONTENDER = {"qubits": 1.15, "toffoli": 1.4, "volume": 1.4}


class SampleTooThin(Exception):
    """Designs pass on the sample and keep failing beside it, so the sample misses something."""

    def __init__(self, faults: tuple[Fault, ...]) -> None:
        self.faults = faults


class Pool:
    def __init__(self, survey: Survey, run: TaskRunner) -> None:
        self.request, self.survey, self._run = run.explorer.request, survey, run
        self.tighter: list[Pool] = []
        """Of tolerances that cost about the same. Their designs are tried for this one too."""
        self.stood_in_for = False
        """Whether the first costs no more. Then all looser tolerances take just its designs."""
        self._found: dict[Aim, list[Entry]] = {}
        self.setbacks: list[Outcome] = []

    def best(self, objective: str, cap: int | None) -> Entry | None:
        """It is over the cap if nothing fits. Without a cap, `qubits` recomputes nothing."""
        narrowest = min(self.explored(NARROW), key=lambda each: each.score("qubits"), default=None)
        if objective == "qubits" and narrowest and narrowest.qubits <= (cap or np.inf):
            return narrowest
        objective = "toffoli" if objective == "qubits" else objective
        best = cheapest(self.fitted.finalists, objective)
        if best is None or cap is None or best.qubits <= cap:
            return best
        # The programme knows checkpoints in a row. It has no model of nested ones, or of passes.
        leans = () if self.request.pins.uncompute == "measure" else (False, True)
        aimed = self.explored([Aim("toffoli", cap, lean) for lean in leans], leads=1)
        entries = self.fitted.under(cap, aimed)
        entries += [each for each in self.fitted.finalists if each.qubits <= cap]
        return cheapest(entries, objective)

    @cached_property
    def fitted(self) -> Fitted:
        return Fitted(self.explored(NARROW) + self.explored(CHEAP))

    def explored(self, aims: Sequence[Aim], leads: int = _LEADS_AT_ONCE) -> list[Entry]:
        if new := [aim for aim in aims if aim not in self._found]:
            self._found |= {aim: self._retried(aim, new, leads) for aim in new}
            self._follow(
                [aim for aim in new if not (self.stood_in_for and self._found[aim])], leads
            )
        return [entry for aim in aims for entry in self._found[aim]]

    def _retried(self, aim: Aim, together: Sequence[Aim], leads: int) -> list[Entry]:
        """What was found for tighter tolerances, as far as it passes for this one."""
        trials, entries = self._run.explorer.trials(), []
        for pool in self.tighter:
            with suppress(InputError):
                pool.explored(together, leads)
            for each in pool.explored([aim]):
                assert each.checked
                oracle = trials.build(each.checked.choice, aim.cap)
                if oracle and trials.keeps_the_promise(oracle):
                    entries.append(Entry(oracle, Checked(each.checked.choice, oracle.design)))
        return entries

    def _follow(self, aims: Sequence[Aim], at_once: int) -> None:
        """The best few leads of each aim; and the next few, for as long as none has passed."""
        rankings = [
            Ranking(aim, found)
            for aim in aims
            for found in self.survey.shortlist(aim.objective, aim.cap)
        ]
        leads: list[Lead] = []
        for done, outcome in enumerate(self._run(rankings), 1):
            progress.report("Solving the programme", done, len(rankings))
            leads += outcome.leads
            self.setbacks.append(outcome)
        leads.sort(key=attrgetter("objective"))
        while leads:
            chosen: list[Lead] = []
            for aim in aims:
                best = [lead for lead in leads if lead.aim == aim]
                quick = aim.objective == "toffoli" and best and best[0].scale < _FEW_GATES
                best = best[: at_once * (2 if quick else 1)]
                limit = _CONTENDER[aim.objective]
                chosen += [lead for lead in best if lead.objective <= limit * best[0].objective]
            self._gather(chosen)
            leads = [lead for lead in leads if lead not in chosen and not self._found[lead.aim]]

    def _gather(self, leads: Sequence[Lead]) -> None:
        self._report(0, len(leads))
        for done, (outcome, lead) in enumerate(zip(self._run(leads), leads, strict=True), 1):
            problem = self.request.problem
            self._found[lead.aim] += [
                Entry(Oracle(problem, each.design), each) for each in outcome.designs
            ]
            self.setbacks.append(outcome)
            self._report(done, len(leads))
        if not any(self._found.values()) and (outliers := self.setbacks[-1].outliers):
            raise SampleTooThin(outliers)

    def _report(self, done: int, total: int) -> None:
        aim = Aim(self.request.pins.objective, None, lean=False)
        found = [entry for entries in self._found.values() for entry in entries]
        best = min(found, key=lambda each: aim.score(each.oracle), default=None)
        so_far = (
            f" (the best so far has {best.qubits:,} qubits and {best.rough_gates:,} Toffolis)"
            if best
            else ""
        )
        progress.report(f"Checking designs{so_far}", done, total)


def pool_for(
    request: Request, analysis: Analysis, client: "Client | None", caution: float, impatient: bool
) -> Pool:
    def pool(request: Request, analysis: Analysis) -> Pool:
        explorer = Explorer(request, analysis, caution, impatient)
        return Pool(Survey(request, analysis), TaskRunner(explorer, client))

    own = pool(request, analysis)
    tighter, own.stood_in_for = tighter_requests(request, analysis, own.survey)
    own.tighter = [pool(*each) for each in tighter]
    return own
