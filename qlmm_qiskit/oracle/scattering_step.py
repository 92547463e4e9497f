"""A multistep step that evaluates f once, however many values of history the method has.

The usual step gathers a new value from k - 1 old ones, and works out the slope at each. Here the
newest value and its slope are added straight into the k - 1 values that will need them. So the
registers hold the last two values and k - 2 partial sums, which may wrap round on the way.
"""

from collections.abc import Sequence

from qlmm_qiskit.circuit import Block, Composite
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.plan import Assignment
from qlmm_qiskit.oracle.origins import When
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import LEFTOVERS, slot
from qlmm_qiskit.oracle.step import driving_slope
from qlmm_qiskit.oracle.storage import Storage


class ScatteringStep:
    """At step m, a state's j-th register takes its share of y_m+j, for each j in a `reach`.

    Its last register but one held y_m-2, and is first scaled by -α0. The last holds y_m-1.
    """

    def __init__(
        self,
        scope: Scope,
        storages: Sequence[Storage],
        when: When,
        step: float,
        reaches: Sequence[range],
    ) -> None:
        self._scope, self._storages, design = scope, storages, scope.design
        values = scope.states(slot(design.k - 1), when, 1, leading=True)
        slopes = scope.slopes(values, scope.moments(when, step).within(-1))
        shares = [
            self._shares(state, value, *driving_slope(scope, state, slopes, step))
            for state, value in enumerate(values)
        ]
        self._statements = {
            reach: scope.plan.statement(
                [own[ahead] for own in shares for ahead in reach if ahead < len(own)],
                repeated=True,
                cut=design.cut_bits,
            )
            for reach in reaches
        }

    def _shares(self, state: int, value: Linear, slope: Linear, size: float) -> list[Assignment]:
        scope, method = self._scope, self._scope.design.methods[state]
        first = scope.design.k - method.k
        registers = [scope.state_register(slot(first + j), state) for j in range(method.k - 1)]
        shares = [
            slope * (size * float(beta)) - value * float(alpha)
            for alpha, beta in zip(method.alpha[:0:-1], method.beta[:0:-1], strict=True)
        ]
        # What is the same at every step is added only once to each value, when it is begun.
        *earlier, last = (_varying(share) for share in shares)
        last += Linear.total(share - _varying(share) for share in shares)
        last -= float(1 + method.alpha[0]) * registers[-1].offset
        return [
            *(Assignment(*each, fresh=False) for each in zip(registers, earlier, strict=False)),
            Assignment(registers[-1], last, fresh=False, bias=self._storages[state].bias),
        ]

    def block(self, reach: range) -> Block:
        scope, ports = self._scope, self._scope.ports()
        wiring, design = ports.wiring, scope.design
        for state, (method, storage) in enumerate(zip(design.methods, self._storages, strict=True)):
            if method.k - 2 in reach:
                leftovers = wiring.port(LEFTOVERS[state], storage.fresh_bits + storage.buffer_bits)
                storage.scale(wiring, ports[slot(design.k - 2)[state]], leftovers, ())
        self._statements[reach].lay(ports, lean=scope.lean)
        return Composite("step", wiring)


def _varying(linear: Linear) -> Linear:
    return Linear({node: weight for node, weight in linear.terms.items() if not node.steady})
