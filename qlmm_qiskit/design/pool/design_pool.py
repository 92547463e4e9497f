"""Every checked design of one problem. Each objective, each cap and the front are read from it."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from operator import attrgetter, methodcaller
from typing import TYPE_CHECKING

from pydantic import TypeAdapter

from qlmm_qiskit import cluster, progress
from qlmm_qiskit.design.cache import Cache, subject_of
from qlmm_qiskit.design.pool.fitted import Fitted, refit
from qlmm_qiskit.design.pool.leads import Explorer, Lead, Outcome, Polishing, Ranking, Task, passed
from qlmm_qiskit.design.pool.tighter_requests import tighter_requests
from qlmm_qiskit.design.request import Method, Request
from qlmm_qiskit.design.scoring import Aim, Entry, cheapest, unbeaten
from qlmm_qiskit.design.survey.double_precision_runs import Measurement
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

_TASKS, _OUTCOMES = TypeAdapter[Task](Task), Cache[Outcome]("leads", Outcome)

Shortlists = dict[Aim, list[Measurement]]


class SampleTooThin(Exception):
    """Designs pass on the sample and keep failing beside it, so the sample misses something."""

    def __init__(self, faults: tuple[Fault, ...]) -> None:
        self.faults = faults


class Pool:
    def __init__(self, explorer: Explorer, client: "Client | None") -> None:
        self.request, self._explorer, self._client = explorer.request, explorer, client
        self._survey = Survey(explorer.request, explorer.analysis)
        self.setbacks: list[Outcome] = []

    def best(self, objective: str, cap: int | None) -> Entry | None:
        """It is over the cap if nothing fits. Without a cap, `qubits` recomputes nothing."""
        best = cheapest(self.fitted.finalists, objective)
        if best is None or cap is None or best.qubits <= cap:
            return best
        # The programme knows checkpoints in a row. It has no model of nested ones, or of passes.
        leans = () if self.request.pins.uncompute == "measure" else (False, True)
        aimed = self._explored([Aim("toffoli", cap, lean) for lean in leans], 1) if leans else []
        entries = self.fitted.under(cap, aimed)
        entries += [each for each in self.fitted.finalists if each.qubits <= cap]
        return cheapest(entries, "toffoli" if objective == "qubits" else objective)

    @cached_property
    def fitted(self) -> Fitted:
        return Fitted(self._explored(_AIMS, _LEADS_AT_ONCE))

    @cached_property
    def _tighter(self) -> tuple[list["Pool"], bool]:
        """Of tolerances that cost about the same, and whether the first costs no more."""
        requests, as_cheap = tighter_requests(self.request, self._explorer.analysis, self._survey)
        return [Pool(Explorer(*each), self._client) for each in requests], as_cheap

    def _explored(self, aims: Sequence[Aim], at_once: int) -> list[Entry]:
        """What was found for tighter tolerances and passes for this one, and what this one adds."""
        trials, entries, (pools, as_cheap) = self._explorer.trials(), [], self._tighter
        for pool in pools:
            with suppress(InputError):
                for each in unbeaten(pool._own(aims, at_once), attrgetter("rough_gates")):
                    entry = trials.build(each.oracle.design, each.by_cost)
                    entries += [entry] if entry and trials.keeps_the_promise(entry.oracle) else []
        # So all the looser tolerances take just the same designs.
        return entries if as_cheap and entries else entries + self._own(aims, at_once)

    def _own(self, aims: Sequence[Aim], at_once: int) -> list[Entry]:
        """From the methods that may win, or failing those from the others on the shortlists."""
        near, far = Shortlists(), Shortlists()
        for aim in aims:
            merits = self._survey.shortlist(aim)
            limit = min(merits.values()) * _CONTENDER[aim.objective] ** _ROUGHER
            near[aim] = [each for each in merits if merits[each] <= limit]
            far[aim] = [each for each in merits if merits[each] > limit]
        found = self._followed(near, at_once) or self._followed(far, at_once)
        return [*found, *self._polished(aims, found)]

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
            outcomes = self._outcomes("Checking designs", [group[0] for group in chosen.values()])
            for group, outcome in zip(chosen.values(), outcomes, strict=True):
                found |= dict.fromkeys(map(self._explorer.entry, outcome.designs), group[0])
                served = {lead.aim for lead in group if outcome.designs}
                leads = [lead for lead in leads if lead not in group and lead.aim not in served]
            if not found and outcomes[-1].outliers:
                raise SampleTooThin(outcomes[-1].outliers)
        return found

    def _polished(self, aims: Sequence[Aim], found: dict[Entry, Lead]) -> list[Entry]:
        """Most of the effort goes to the design that leads for each objective."""
        leaders: dict[tuple[Entry, bool], str] = {}
        for aim in aims if found and not self.request.pins.local_error else ():
            score = methodcaller("score", aim.objective)
            best, *others = sorted(found, key=score)
            # Polishing gates is partly luck, so a close second method gets its chance.
            close = _CLOSE_SECOND * score(best)[0] * (aim.objective != "qubits")
            rivals = [e for e in others if found[e] is not found[best] and score(e)[0] < close]
            for entry in (best, *rivals[:1]):
                leaders.setdefault((entry, aim.objective == "qubits"), aim.objective)
        tasks = [
            Polishing(objective, passed(entry), found[entry].option.least_steps)
            for (entry, _), objective in leaders.items()
        ]
        outcomes = self._outcomes("Improving the best designs", tasks)
        return [self._explorer.entry(each) for outcome in outcomes for each in outcome.designs]

    def _outcomes(self, label: str, tasks: Sequence[Task]) -> list[Outcome]:
        """On every core or on the cluster. All objectives and caps share what is kept of them."""
        explorer, problem = self._explorer, self.request.problem
        analysis = explorer.analysis
        setting = analysis.witnesses, analysis.headroom, explorer.caution, explorer.impatient
        subject = subject_of(problem, "objective", "max_qubits"), setting
        names = [_TASKS.dump_json(task).decode() for task in tasks]
        done = {name: kept for name in names if (kept := _OUTCOMES.recall((subject, name)))}
        missing = {name: task for name, task in zip(names, tasks, strict=True) if name not in done}
        anew, work = partial(Explorer.anew, problem, *setting), [*missing.values()]
        client = self._client
        fresh = (
            cluster.on_cluster(client, anew, work)
            if client
            else cluster.on_processes(explorer, work)
        )
        for outcome, name in zip(fresh, missing, strict=True):
            done[name] = _OUTCOMES.keep((subject, name), outcome)
            progress.report(label, len(done), len(tasks))
        self.setbacks += [done[name] for name in names if not done[name].designs]
        return [done[name] for name in names]


def fitted_beside(own: Oracle, client: "Client | None", pool: Pool | None) -> Fitted:
    """The other designs of an oracle's problem. Without the pool that it came from, anew."""
    design = own.design
    if Request(own.problem).complete:
        return Fitted([refit(Entry(own), None, design.spare)])
    return (
        pool or Pool(Explorer.anew(own.problem, design.witnesses, design.headroom), client)
    ).fitted
