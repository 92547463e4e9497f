"""How much of the equations is more than linear, and so costly to evaluate again."""

from functools import lru_cache

from qlmm_qiskit.problem.model import TIME, Model
from qlmm_qiskit.recurrence.linear_terms import split_linear
from qlmm_qiskit.reference.landmarks import symbols_within


@lru_cache(maxsize=8)
def nonlinear_work(model: Model) -> float:
    """Roughly how many products of two registers those terms take. A function counts as two."""
    states, work = {state.symbol for state in model.states}, 0.0
    for node, symbols in symbols_within(split_linear(model).rest).items():
        # What depends on the time alone is given, and what is steady is worked out once.
        if symbols & states or (TIME in symbols and len(symbols) > 1):
            factors = sum(not each.is_number for each in node.args)
            work += factors - 1 if node.is_Mul else 0 if node.is_Add or node.is_Atom else 2
    return work
