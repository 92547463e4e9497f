"""Solve the paper's mixed-integer nonlinear programme with SCIP, for one method."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyscipopt

from qlmm_qiskit.design.programme.constraints import Option, Relations, Setting, Unknowns
from qlmm_qiskit.design.scoring import merit
from qlmm_qiskit.problem.pins import MAX_STEPS, FormatPins

# A limit on nodes, unlike one on time, gives the same result on every run.
_MOST_NODES = 3000
_MOST_NODES_TO_A_SOLUTION = 100_000
_FEASIBILITY = 1e-5
_MOST_MANTISSA, _FEW_STATES, _WIDEST_GAP = 50, 8, 8
# Among designs of nearly equal qubits, take the one with fewer gates.
_TIE_BREAK = 0.5


@dataclass(frozen=True)
class Solution:
    option: Option
    values: Unknowns
    objective: float
    bound: float
    """No solution of the programme has a smaller objective."""
    proved: bool


def evaluate(
    setting: Setting, option: Option, values: Unknowns, slack: float, scale: float
) -> float | None:
    """The objective in plain floats, or None if a constraint is broken."""
    relations = Relations(setting, option, values, math)
    if any(value > _FEASIBILITY for _, value in relations.constraints(slack)):
        return None
    return float(_objective(relations, scale))


def _objective(relations: Relations, scale: float) -> Any:
    cost, objective = relations.cost() / scale, relations.setting.objective
    best = merit(objective, relations.qubits(), cost if objective == "volume" else 1000 * cost)
    return best + _TIE_BREAK * cost if objective == "qubits" else best


def solve(
    setting: Setting,
    option: Option,
    pins: Sequence[FormatPins],
    steps: int | None,
    slack: float,
    scale: float,
) -> Solution | None:
    """None if there is no solution. `scale` is a typical cost."""
    # Presolving has given wrong optima, so a result that fails its check is sought again without.
    for presolve in (True, False):
        model = empty_model(presolve)
        unknowns = _unknowns(model, setting, option, pins, steps)
        for first, other, more in (ties := _tied_widths(setting, option, pins)):
            model.addCons(unknowns.mantissas[other] == unknowns.mantissas[first] + more)
        relations = Relations(setting, option, unknowns, pyscipopt)
        for _, value in relations.constraints(slack):
            model.addCons(value <= 0)
        objective = model.addVar()
        model.addCons(_objective(relations, scale) - objective <= 0)
        model.setObjective(objective)
        _optimise(model)
        if not model.getNSols():
            continue

        values = Unknowns(**{name: _value(model, each) for name, each in vars(unknowns).items()})
        checked = evaluate(setting, option, values, slack, scale)
        if checked is not None:
            proved = model.getStatus() == "optimal" and not ties
            proved &= math.isclose(checked, model.getObjVal(), rel_tol=1e-4)
            return Solution(option, values, checked, min(model.getDualbound(), checked), proved)
    return None


def _tied_widths(
    setting: Setting, option: Option, pins: Sequence[FormatPins]
) -> list[tuple[int, int, int]]:
    """Two states, and the bits that the second has more, so that both add about the same error.

    Many free widths trade against the steps in so many near ties that SCIP takes minutes.
    """
    if setting.floats or setting.objective == "qubits" or len(pins) <= _FEW_STATES:
        return []
    gains = {
        d: max(e.gains.get(d, 0) for e in option.errors) for d, p in enumerate(pins) if not p.bits
    }
    bits = {d: round(math.log2(gain * setting.reaches[d])) for d, gain in gains.items() if gain}
    widest = max(bits, key=bits.__getitem__, default=0)
    return [
        (widest, d, max(own - bits[widest], -_WIDEST_GAP)) for d, own in bits.items() if d != widest
    ]


def _optimise(model: Any) -> None:
    """The limit on nodes proves nothing, so a search with no solution yet goes on to its first."""
    model.optimize()
    if model.getStatus() == "nodelimit" and not model.getNSols():
        model.setParams({"limits/nodes": _MOST_NODES_TO_A_SOLUTION, "limits/solutions": 1})
        model.optimize()
    if model.getStatus() == "nodelimit" and not model.getNSols():
        warnings.warn(
            "SCIP could not decide whether one method can meet the tolerance, so it was left out.",
            stacklevel=2,
        )


def empty_model(presolve: bool) -> Any:
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/nodes", _MOST_NODES)
    model.setParam("misc/catchctrlc", False)
    # Without presolving, SCIP 10 can crash the process while it looks for symmetries.
    model.setParam("misc/usesymmetry", 0)
    # Both tighten the LP solver's tolerances, which makes it print warnings.
    model.setParam("propagating/obbt/freq", -1)
    model.setParam("constraints/nonlinear/tightenlpfeastol", False)
    model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    model.setSeparating(pyscipopt.SCIP_PARAMSETTING.FAST)
    if not presolve:
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    return model


def _unknowns(
    model: Any,
    setting: Setting,
    option: Option,
    pins: Sequence[FormatPins],
    steps: int | None,
) -> Unknowns:
    def whole(low: int, high: int, pinned: int | None = None) -> Any:
        low, high = (low, high) if pinned is None else (pinned, pinned)
        return model.addVar(vtype="I", lb=low, ub=high)

    # A measured error holds only near its pilot's steps; the paper's τ_h holds at any.
    measured = option.errors[0].growth > 0
    most = min(4 * option.steps, MAX_STEPS) if measured else MAX_STEPS
    recomputes = bool(setting.cap) and setting.may_recompute
    unknowns = Unknowns(
        steps=whole(option.least_steps, most, steps),
        mantissas=[whole(6, _MOST_MANTISSA, each.mantissa or each.bits) for each in pins],
        exponents=[],
        margins=[],
        margin_logs=[],
        tops=[],
        lifts=[],
        checkpoints=whole(0, 32 * recomputes),
        redone=model.addVar(lb=0, ub=recomputes),
    )
    for each, (low, high) in zip(pins, setting.ranges, strict=True) if setting.floats else ():
        scale = math.floor(math.log2(high - low))
        lift = None if each.bias is None else (each.bias + low) / (high - low)
        highest = scale + 8 + max(math.ceil(math.log2(max(lift or 1, 1))), 0)
        unknowns.exponents.append(whole(1, 4, each.exponent))
        unknowns.margins.append(whole(1, 3, each.margin))
        unknowns.margin_logs.append(whole(0, 4))
        unknowns.tops.append(whole(scale - 1, highest, each.top_exponent))
        unknowns.lifts.append(
            model.addVar(lb=0 if lift is None else lift, ub=512 if lift is None else lift)
        )
    return unknowns


def _value(model: Any, variable: Any) -> Any:
    if isinstance(variable, list):
        return [_value(model, each) for each in variable]
    number = model.getVal(variable)
    return number if variable.vtype() == "CONTINUOUS" else round(number)
