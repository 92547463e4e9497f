"""The solve that takes the equations' linear terms implicitly."""

from collections.abc import Sequence

from qlmm_qiskit.expressions.graph import Graph
from qlmm_qiskit.expressions.nodes import Linear


class Solver:
    """Multiplies by the inverse of I - scale·A, through its LU factors.

    The factors depend on the candidate alone, so the gates work them out once a call. A zero costs
    nothing, so a chain of states takes three products for each.
    """

    def __init__(self, graph: Graph, matrix: Sequence[Sequence[Linear]], scale: float) -> None:
        self._graph, count = graph, len(matrix)
        self._factors = rows = [
            [entry * -scale + float(i == j) for j, entry in enumerate(row)]
            for i, row in enumerate(matrix)
        ]
        for pivot in range(count):
            rows[pivot][pivot] = inverse = graph.divide(Linear({}, 1.0), rows[pivot][pivot])
            for i in range(pivot + 1, count):
                rows[i][pivot] = ratio = graph.multiply(rows[i][pivot], inverse)
                for j in range(pivot + 1, count):
                    rows[i][j] -= graph.multiply(ratio, rows[pivot][j])

    def __call__(self, vector: Sequence[Linear]) -> list[Linear]:
        multiply, rows, solved = self._graph.multiply, self._factors, list(vector)
        for i, row in enumerate(rows):
            solved[i] -= Linear.total(multiply(row[j], solved[j]) for j in range(i))
        for i, row in reversed(list(enumerate(rows))):
            later = (multiply(multiply(row[i], row[j]), solved[j]) for j in range(i + 1, len(row)))
            solved[i] = multiply(row[i], solved[i]) - Linear.total(later)
        return solved
