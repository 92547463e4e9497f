"""Meet a cap on qubits, and give the adders no more qubits than save gates."""

from dataclasses import replace

from qlmm_qiskit.design.optimiser import Optimiser, Result
from qlmm_qiskit.design.programme.method_options import Aim
from qlmm_qiskit.design.trial.neighbours import EFFORT, Polisher
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle.fitting import footprint_of

_SPARES = (None, 8, 4, 2, 0)


def under_cap(optimiser: Optimiser, objective: str, cap: int, polish: bool) -> Result | None:
    """The best that fits or, if none does, the nearest."""
    measuring = optimiser.request.pins.uncompute == "measure"
    # The programme knows checkpoints in a row. It has no model of nested ones, or of passes.
    for lean in (False,) if measuring else (False, True):
        result = optimiser.best(Aim(objective, None if measuring else cap, lean), polish=polish)
        if result and result.oracle.num_qubits <= cap:
            return with_best_spare(result, objective)

    ends = [Aim("qubits", None, lean=True), Aim("toffoli", None, lean=True)]
    ends += [Aim(objective, None, lean=False)] * measuring
    found = [optimiser.best(end, polish=polish and end.objective == "qubits") for end in ends]
    capped = [
        with_best_spare(replace(result, oracle=oracle, proved=False), objective)
        for result in found
        if result and (oracle := optimiser.trials.build(result.choice, cap))
    ]
    aim = Aim(objective, cap, lean=True)
    best = min(capped, key=lambda each: aim.score(each.oracle), default=None)
    if best and measuring and polish and not optimiser.request.pins.local_error:
        polisher = Polisher(optimiser.trials, aim, best.choice, best.oracle)
        polisher.polish(optimiser.survey.least_steps(best.choice.method), EFFORT)
        best = replace(best, choice=polisher.choice, oracle=polisher.oracle)
    return best


def with_best_spare(result: Result, objective: str) -> Result:
    """A unitary adder needs no work qubit to be at its cheapest, and a cap may leave it none."""
    oracle = result.oracle
    design = oracle.design
    if oracle.problem.pins.spare is not None or design.measured:
        return result
    if (
        objective == "qubits"
        or design.adders == "qft"
        or (objective == "depth" and oracle.footprint.fits)
    ):
        return result

    def score(spare: int | None) -> tuple[float, ...]:
        footprint = footprint_of(oracle.blocks, spare)
        if not footprint.fits:
            return float("inf"), footprint.smallest_cap
        return footprint.cost.toffoli, footprint.widths.qubits

    spare = min(_SPARES, key=score)
    if spare == design.spare:
        return result
    fitted = Oracle(oracle.problem, replace(design, spare=spare))
    return replace(result, choice=replace(result.choice, spare=spare), oracle=fitted)
