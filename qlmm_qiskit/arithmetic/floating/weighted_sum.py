"""A weighted sum of floats, as the paper's g_2 needs."""

from collections.abc import Sequence
from fractions import Fraction

from qlmm_qiskit.arithmetic.floating.float_add import FloatAdd
from qlmm_qiskit.arithmetic.floating.float_format import Float
from qlmm_qiskit.arithmetic.floating.float_multiply import FloatScale
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.circuit import Composite, Qubits, Values, Wiring


class FloatSum(Composite):
    """|sources>|0>|0> -> |sources>|Σ coefficient·source + constant>|partial sums>.

    The terms are (port, format, coefficient), added in their order in the `working` format.
    """

    def __init__(
        self,
        terms: Sequence[tuple[str, Float, float]],
        constant: float,
        working: Float,
        target: Float,
        *,
        adder: Adder = "ripple",
    ) -> None:
        count = len(terms) + bool(constant)
        term_format = working if count > 1 else target
        self._terms = [
            (port, FloatScale(source, coefficient, term_format, adder=adder))
            for port, source, coefficient in terms
        ]
        self._constant = term_format.wrapped(Fraction(constant))
        self._adders = [
            FloatAdd(working, target if index == count - 1 else working, adder=adder)
            for index in range(1, count)
        ]

        wiring = Wiring(**{port: source.bits for port, source, _ in terms}, target=target.bits)
        totals = [wiring.take(working.bits) for _ in self._adders] + [wiring["target"]]
        self._lay_term(wiring, 0, totals[0])
        for index, add in enumerate(self._adders, start=1):
            with wiring.temporaries() as scaling:
                term = wiring.take(working.bits)
                self._lay_term(wiring, index, term)
            wiring.apply(add, a=totals[index - 1], b=term, target=totals[index])
            wiring.undo(scaling)
        wiring.expose("scratch")
        super().__init__("float_sum", wiring)

    def _lay_term(self, wiring: Wiring, index: int, register: Qubits) -> None:
        if index < len(self._terms):
            port, scale = self._terms[index]
            wiring.apply(scale, a=wiring[port], target=register)
        else:
            wiring.load(self._constant, register)

    def act(self, values: Values) -> Values:
        words = [
            scale.act({"a": values[port], "target": 0})["target"] for port, scale in self._terms
        ]
        total, *rest = [*words, self._constant]
        for add, term in zip(self._adders, rest, strict=False):
            total = add.act({"a": total, "b": term, "target": 0})["target"]
        return {"target": total}
