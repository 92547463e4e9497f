"""Read the values of a document, each a number or an expression."""

import math

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.data.columns import Table
from qlmm_qiskit.problem.file_keys import quantity
from qlmm_qiskit.problem.language.complex_parts import Splitter
from qlmm_qiskit.problem.language.lexer import Names
from qlmm_qiskit.problem.language.messages import listing, located
from qlmm_qiskit.problem.language.namespace import Formula, Scope
from qlmm_qiskit.problem.language.parser import parse_expression
from qlmm_qiskit.problem.schema import KeyPath, place_of


class Reader:
    """Reads values in the scope of one problem's names."""

    def __init__(self, names: Names, table: Table) -> None:
        self.names = names
        self.scope = Scope(table)

    def formula(self, value: float | str, path: KeyPath) -> Formula:
        place, text = place_of(path), str(value)
        with located(place, text):
            return Formula(place, text, parse_expression(text, self.names))

    def number(self, given: object, path: KeyPath) -> float:
        try:
            value = quantity(given)
        except ValueError as error:
            raise InputError(f"{place_of(path)}: {error}.") from None
        if not isinstance(value, str):
            return value
        result = self.scope.evaluate(self.formula(value, path))
        with located(place_of(path), value):
            result = Splitter().real(result)
        if not result.is_Number:
            varying = listing(sorted(map(str, result.free_symbols)))
            raise InputError(
                f"{place_of(path)}: this must be one number, but it changes with {varying}. "
                "Use only numbers and constants."
            )
        return float(result)

    def positive(self, given: object, path: KeyPath) -> float:
        value = self.number(given, path)
        if value <= 0:
            raise InputError(f"{place_of(path)}: must be greater than 0, not {value:g}.")
        return value

    def span(self, ends: tuple[object, object], path: KeyPath) -> tuple[float, float]:
        """As `interval`, in either order."""
        start, end = (self.number(end, (*path, index)) for index, end in enumerate(ends))
        if not 0 < abs(end - start) < math.inf:
            raise InputError(
                f"{place_of(path)}: the ends of [{start:g}, {end:g}] must differ, by a finite "
                "amount. Give the start and then the end."
            )
        return start, end

    def interval(self, ends: tuple[object, object], path: KeyPath) -> tuple[float, float]:
        low, high = (self.number(end, (*path, index)) for index, end in enumerate(ends))
        if not 0 < high - low < math.inf:
            raise InputError(
                f"{place_of(path)}: [{low:g}, {high:g}] must rise, by a finite amount. "
                "Put the lower end first."
            )
        return low, high
