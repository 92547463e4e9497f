"""Find in a goal's sums what is compared with the data, and with which data."""

from dataclasses import dataclass

import numpy as np
import sympy

from qlmm_qiskit.problem.model import TIME, Model, Sum
from qlmm_qiskit.report.runs import Array
from qlmm_qiskit.tape.evaluator import Tape, model_inputs


@dataclass(frozen=True)
class Residual:
    """A difference within a sum: `predicted` has the states, and `measured` has only data."""

    total: Sum
    measured: sympy.Expr
    predicted: sympy.Expr

    def measurements(self) -> Array:
        return Tape([self.measured], self.total.columns)(*np.transpose(self.total.rows))[0]

    def predictions(
        self, model: Model, times: Array, states: Array, parameters: Array
    ) -> tuple[Array, Array]:
        """Times and values, from states shaped (time, state); at the rows if it needs a column."""
        columns = np.transpose(self.total.rows)
        if self.predicted.free_symbols & {*self.total.columns}:
            rows = np.array(self.total.times)
            times, states = rows, np.transpose([np.interp(rows, times, each) for each in states.T])
        else:
            columns = np.zeros((len(columns), len(times)))
        held = [np.full(len(times), value) for value in parameters]
        tape = Tape([self.predicted], [*model_inputs(model), *self.total.columns])
        return times, tape(times, *states.T, *held, *columns)[0]


def residuals(model: Model) -> list[Residual]:
    """Each once, in the goal's order. A sum that subtracts no data from the model has none."""
    found = {
        (measured, predicted): Residual(total, measured, predicted)
        for total in model.goal.sums
        for measured, predicted in _differences(total.expression, {*total.columns}, model)
    }
    return list(found.values())


def _differences(
    expression: sympy.Expr, columns: set[sympy.Symbol], model: Model
) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """The innermost ones."""
    unknowns = {*model_inputs(model)} - {TIME}
    if not (expression.free_symbols & columns and expression.free_symbols & unknowns):
        return []
    inner = [each for part in expression.args for each in _differences(part, columns, model)]
    if inner or not expression.is_Add:
        return inner
    # Over one denominator, a relative error such as y/data.y - 1 is a difference too.
    for difference in (expression, expression.as_numer_denom()[0]):
        terms = sympy.Add.make_args(difference)
        data = [term for term in terms if term.free_symbols and term.free_symbols <= columns]
        if data:
            factor = data[0].as_coeff_Mul()[0]
            measured = sympy.Add(*(term / factor for term in data))
            return [(measured, sympy.Add(*(-term / factor for term in terms if term not in data)))]
    return []
