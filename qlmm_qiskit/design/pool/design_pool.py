"""Every checked design of one problem. Each objective, each cap and the front are read from it."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from operator import attrgetter, methodcaller
from typing import TYPE_CHECKING

from qlmm_qiskit import progress
from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.pool.fitted import Fitted, refit
from qlmm_qiskit.design.pool.leads import (
    Explorer,
    Lead,
    Outcome,
    Polishing,
    Ranking,
    Task,
    entry_of,
    passed,
)
from qlmm_qiskit.design.pool.task_runner import TaskRunner
from qlmm_qiskit.design.pool.tighter_requests import tighter_requests
from qlmm_qiskit.design.request import Method, Request
from qlmm_qiskit.design.scoring import Aim, Entry, cheapest, unbeaten
from qlmm_qiskit.design.survey.double_precision_runs import Measurement
from qlmm_qiskit.design.survey.rough_costs import rough_merit
from qlmm_qiskit.design.survey.shortlist import Survey
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.verification import Fault

if TYPE_CHECKING:
    from distributed import Client

_AIMS = (Aim("qubits", None, True), Aim("volume", None, False), Aim("toffoli", None, False))

_LEADS_AT_ONCE = 2
# The programme predicts Toffolis least well, so twice the leads are followed where that is quick.
_FEW_GATES = 400_000
# A second method is followed only if the programme puts it within this factor of the first.
_CONTENDER = {"qubits": 1.15, "toffoli": 1.4, "volume": 1.4}
# The survey's estimates are rougher, so it gets that factor to this power.
_ROUGHER = 2.2
_CLOSE_SECOND = 1.15

Shortlists = dict[Aim, list[Measurement]]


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
        self.setbacks: list[Outcome] = []

    def best(self, objective: str, cap: int | None) -> Entry | None:
        """It is over the cap if nothing fits. Without a cap, `qubits` recomputes nothing."""
        best = cheapest(self.fitted.finalists, objective)
        if best is None or cap is None or best.qubits <= cap:
            return best
        # The programme knows checkpoints in a row. It has no model of nested ones, or of passes.
        leans = () if self.request.pins.uncompute == "measure" else (False, True)
        aimed = self.explored([Aim("toffoli", cap, lean) for lean in leans], 1) if leans else []
        entries = self.fitted.under(cap, aimed)
        entries += [each for each in self.fitted.finalists if each.qubits <= cap]
        return cheapest(entries, "toffoli" if objective == "qubits" else objective)

    @cached_property
    def fitted(self) -> Fitted:
        return Fitted(self.explored(_AIMS, _LEADS_AT_ONCE))

    def explored(self, aims: Sequence[Aim], at_once: int) -> list[Entry]:
        """What was found for tighter tolerances and passes for this one, and what this one adds."""
        trials, entries = self._run.explorer.trials(), []
        for pool in self.tighter:
            with suppress(InputError):
                for each in unbeaten(pool.explored(aims, at_once), attrgetter("rough_gates")):
                    entry = trials.build(each.oracle.design, each.by_cost)
                    entries += [entry] if entry and trials.keeps_the_promise(entry.oracle) else []
        if self.stood_in_for and entries:
            return entries
        near, far = self._shortlists(aims)
        found = self._followed(near, at_once) or self._followed(far, at_once)
        if not (found or entries) and (outliers := self.setbacks[-1].outliers):
            raise SampleTooThin(outliers)
        return [*entries, *found, *self._polished(aims, found)]

    def _shortlists(self, aims: Sequence[Aim]) -> tuple[Shortlists, Shortlists]:
        """The methods that may win, and those to fall back on."""
        near, far = Shortlists(), Shortlists()
        for aim in aims:
            listed = self.survey.shortlist(aim)
            merits = [
                rough_merit(self.request, self._run.explorer.analysis, aim, each) for each in listed
            ]
            limit = min(merits) * _CONTENDER[aim.objective] ** _ROUGHER
            near[aim] = [each for each, own in zip(listed, merits, strict=True) if own <= limit]
            far[aim] = [each for each in listed if each not in near[aim]]
        return near, far

    def _ranked(self, shortlists: Shortlists) -> list[Lead]:
        """Aims with the same workspace share what is built to state a method's programme."""
        sharing: dict[tuple[Measurement, bool], list[Aim]] = {}
        for aim, listed in shortlists.items():
            for found in listed:
                sharing.setdefault((found, aim.lean), []).append(aim)
        rankings = [Ranking(tuple(group), found) for (found, _), group in sharing.items()]
        outcomes = self._outcomes("Solving the programme", rankings)
        return sorted(
            (lead for each in outcomes for lead in each.leads), key=attrgetter("objective")
        )

    def _followed(self, shortlists: Shortlists, at_once: int) -> dict[Entry, Lead]:
        """The best few leads of each aim; and the next few, for as long as none has passed."""
        leads, found = self._ranked(shortlists), dict[Entry, Lead]()
        while leads:
            chosen: dict[tuple[Method, bool], list[Lead]] = {}
            for aim in shortlists:
                best = [lead for lead in leads if lead.aim == aim]
                quick = aim.objective == "toffoli" and best and best[0].scale < _FEW_GATES
                for lead in best[: at_once * (2 if quick else 1)]:
                    if lead.objective <= _CONTENDER[aim.objective] * best[0].objective:
                        # Two aims would take one method to nearly the same designs.
                        chosen.setdefault((lead.option.method, aim.lean), []).append(lead)
            tasks = [group[0] for group in chosen.values()]
            for group, outcome in zip(
                chosen.values(), self._outcomes("Checking designs", tasks), strict=True
            ):
                found |= dict.fromkeys(self._entries(outcome), group[0])
                served = {lead.aim for lead in group if outcome.designs}
                leads = [lead for lead in leads if lead not in group and lead.aim not in served]
        return found

    def _polished(self, aims: Sequence[Aim], found: dict[Entry, Lead]) -> list[Entry]:
        """Most of the effort goes to the design that leads for each objective."""
        leaders: dict[tuple[Entry, bool], str] = {}
        for aim in aims if found and not self.request.pins.local_error else ():
            best, *others = sorted(found, key=methodcaller("score", aim.objective))
            # Polishing is partly luck, so a close second method gets its chance at the volume.
            close = _CLOSE_SECOND * best.score("volume")[0] * (aim.objective == "volume")
            rivals = [
                e for e in others if found[e] is not found[best] and e.score("volume")[0] < close
            ]
            for entry in (best, *rivals[:1]):
                leaders.setdefault((entry, aim.objective == "qubits"), aim.objective)
        tasks = [
            Polishing(objective, passed(entry), found[entry].option.least_steps)
            for (entry, _), objective in leaders.items()
        ]
        outcomes = self._outcomes("Improving the best designs", tasks)
        return [entry for outcome in outcomes for entry in self._entries(outcome)]

    def _outcomes(self, label: str, tasks: Sequence[Task]) -> list[Outcome]:
        outcomes: list[Outcome] = []
        for outcome in self._run(tasks):
            outcomes.append(outcome)
            progress.report(label, len(outcomes), len(tasks))
        self.setbacks += [each for each in outcomes if not each.designs]
        return outcomes

    def _entries(self, outcome: Outcome) -> list[Entry]:
        return [entry_of(self.request.problem, each) for each in outcome.designs]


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


def fitted_beside(own: Oracle, client: "Client | None", pool: Pool | None) -> Fitted:
    """The other designs of an oracle's problem. Without the pool that it came from, anew."""
    request, design = Request(own.problem), own.design
    if request.complete:
        return Fitted([refit(Entry(own), None, design.spare)])
    if pool is None:
        analysis = Analysis(request.model, design.witnesses, design.headroom)
        pool = pool_for(request, analysis, client, 1.0, impatient=False)
    return pool.fitted
