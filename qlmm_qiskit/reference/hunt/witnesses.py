"""The hunt as a whole, and its result."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference.hunt.bisection import Bisection
from qlmm_qiskit.reference.hunt.climb import climb
from qlmm_qiskit.reference.hunt.quarry import Quarry
from qlmm_qiskit.reference.hunt.scouts import Scouts
from qlmm_qiskit.reference.landmarks import landmarks_of, symbols_within
from qlmm_qiskit.tape.instructions import Integers

EVERY_CANDIDATE_UP_TO = 128
_SAMPLE_SIZE = 64
_MOST_WITNESSES, _MOST_FAULTY, _MOST_UNSETTLED = 64, 2, 5
_LONGEST_TEXT, _MOST_NODES_SHOWN, _MOST_NAMED = 80, 40, 3


@dataclass(frozen=True)
class Hunt:
    """What lies between the candidates of the sample."""

    witnesses: tuple[int, ...] = ()
    """Candidates that take a branch, or reach a value, that none of the sample does."""
    unsettled: tuple[str, ...] = ()
    """A sentence for each expression that could do so, where no candidate was found that does."""


def even_sample(model: Model) -> Integers:
    """Every candidate if few; else the grid's corners and an even spread."""
    few = model.grid.count <= EVERY_CANDIDATE_UP_TO
    return model.grid.sample(EVERY_CANDIDATE_UP_TO if few else _SAMPLE_SIZE)


@lru_cache(maxsize=16)
def hunt_for(model: Model) -> Hunt:
    """The same for a model every time. Its work is bounded by counts, not by the clock."""
    if model.grid.count <= EVERY_CANDIDATE_UP_TO:
        return Hunt()
    sample, found, unsettled = even_sample(model), [], []
    named: set[sympy.Expr] = set()
    with np.errstate(all="ignore"):
        scouts = Scouts(model, sample)
        solved = scouts.solve(sample)
        quarry = Quarry(model, event_seen=bool((solved.outcome.end_time < model.end).any()))
        if quarry.targets:
            bisection = Bisection(quarry, scouts, sample, solved)
            found = bisection.witnesses
            for target, box, bound, best in bisection.open_questions():
                shown = quarry.targets[target].shown
                nodes = symbols_within(() if shown is None else (shown,))
                functions = {node for node in nodes if any(landmarks_of(node))}
                # What is built on the same functions is the same question.
                if functions and not functions & named:
                    named |= functions
                    place = _place(scouts, box, quarry.axes[target])
                    unsettled.append(
                        f"`{_text(shown)}` may reach {bound + 0:.3g} for {place}, but no candidate "
                        f"was found that takes it past {best + 0:.3g}."
                    )
        extremes = climb(scouts, sample, solved, found[:_MOST_WITNESSES])
    ranked = dict.fromkeys([*scouts.faulty[:_MOST_FAULTY], *extremes, *found])
    witnesses = [index for index in ranked if index not in sample][:_MOST_WITNESSES]
    return Hunt(tuple(sorted(witnesses)), tuple(unsettled[:_MOST_UNSETTLED]))


def _place(scouts: Scouts, box: Integers, axes: np.ndarray) -> str:
    grid = scouts.model.grid
    ends = np.sort(grid.values(scouts.indices(box[:, :-1].T)), axis=1)
    parts = [
        f"{each.name} from {low:.6g} to {high:.6g}" if low < high else f"{each.name} = {low:.6g}"
        for each, (low, high), matters in zip(grid.parameters, ends, axes, strict=False)
        if matters
    ]
    return " and ".join(parts[:_MOST_NAMED]) + " and so on" * (len(parts) > _MOST_NAMED)


def _text(expression: sympy.Expr) -> str:
    # Shared parts would be written out each time, so a large one can be endless.
    if len(symbols_within((expression,))) > _MOST_NODES_SHOWN:
        return f"{expression.func.__name__.lower()}(…)"
    text = sympy.sstr(expression, full_prec=False).replace("**", "^")
    for name in ("Max", "Min", "Abs", "Where", "Interp"):
        text = text.replace(f"{name}(", f"{name.lower()}(")
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"
