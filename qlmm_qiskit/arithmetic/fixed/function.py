"""Elementary functions: look up a segment's polynomial, then apply Horner's rule."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from qlmm_qiskit.arithmetic.fixed.accumulate import Accumulate
from qlmm_qiskit.arithmetic.fixed.fixed_format import Fixed
from qlmm_qiskit.arithmetic.fixed.mirrored import Mirrored
from qlmm_qiskit.arithmetic.fixed.piecewise import Array, fit_pieces
from qlmm_qiskit.arithmetic.fixed.rows import Product
from qlmm_qiskit.arithmetic.integer.add import add_constant
from qlmm_qiskit.arithmetic.integer.lookup import Lookup
from qlmm_qiskit.arithmetic.integer.shift import Normalise
from qlmm_qiskit.arithmetic.integer.words import Adder, check, wrap
from qlmm_qiskit.circuit import Composite, Values, Wiring

_GUARD_BITS = 3

BY_NAME: dict[str, Callable[[Array], Array]] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "exp": np.exp,
    "log": np.log,
    "tanh": np.tanh,
    "atan": np.arctan,
    "asin": np.arcsin,
}
Elementary = str | float | Callable[[Array], Array]


def elementary(function: Elementary) -> Callable[[Array], Array]:
    """A function by name, or the power with this exponent, which is zero below zero."""
    if callable(function):
        return function
    if not isinstance(function, str):
        return lambda x: np.maximum(x, 0) ** function
    if function not in BY_NAME:
        raise ValueError(f"the function must be a power or one of {', '.join(BY_NAME)}")
    return BY_NAME[function]


class FixedFunction(Composite):
    """|a>|0>|0> -> |a>|function(scale·a)>|scratch>, within two last places for a in the domain.

    `function` is sin, cos, tan, exp, log, tanh, atan or asin, a number for that power, or a smooth
    function on arrays. The domain defaults to all that the operand can hold. A `Mirrored`
    function takes a plain index, and has its own domain.
    """

    def __init__(
        self,
        function: Elementary,
        a: Fixed,
        target: Fixed,
        *,
        domain: tuple[float, float] | None = None,
        scale: float = 1.0,
        adder: Adder = "ripple",
        kept: tuple[float, ...] = (),
    ) -> None:
        check(adder)
        self.function, self.target, self.scale = function, target, scale
        self.a, self._adder = a, adder
        self._mirror = function if isinstance(function, Mirrored) else None
        unscaled = elementary(function)
        if self._mirror:
            if a != Fixed((self._mirror.count - 1).bit_length(), signed=False) or scale != 1:
                raise ValueError(
                    f"{a} times {scale} is not an index of {self._mirror.count} values"
                )
            unscaled, domain = self._mirror.tail, (1, self._mirror.count)
        domain = domain or (a.least * a.resolution, a.most * a.resolution)
        error = target.resolution / 3
        self.pieces = fit_pieces(lambda x: unscaled(scale * x), a, domain, error, kept)

        exponent = target.exponent - _GUARD_BITS
        slack = 8 * 2.0**exponent
        reaches = [reach + slack for reach in self.pieces.reaches()[1:]]
        self.stages = [Fixed(target.bits + _GUARD_BITS, exponent)]
        self.stages += [Fixed.covering(-reach, reach, exponent) for reach in reaches]
        position = Fixed(max(self.pieces.position_bits, 1), 1 - self.pieces.position_bits)
        self.horner = [
            Accumulate(lower, (("u", position), ("b", upper)), (Product("u", "b"),), adder=adder)
            for lower, upper in pairwise(self.stages)
        ]
        # Half a place in the constant term makes cutting off the guard bits a rounding.
        words = np.rint(self.pieces.coefficients / 2.0**exponent)
        words[self.pieces.coefficients.any(axis=1), 0] += 1 << (_GUARD_BITS - 1)
        self.table = [[int(word) for word in row] for row in words]

        scratch = sum(stage.bits for stage in self.stages) - target.bits
        wiring = Wiring(a=a.bits, target=target.bits, scratch=scratch)
        self._evaluate(wiring)
        super().__init__("function", wiring)

    def _evaluate(self, wiring: Wiring) -> None:
        spare = wiring["scratch"]
        registers = [spare[:_GUARD_BITS] + wiring["target"]]
        del spare[:_GUARD_BITS]
        for stage in self.stages[1:]:
            registers.append(spare[: stage.bits])
            del spare[: stage.bits]

        with wiring.record() as reduction:
            operand, upper = wiring["a"], None
            if self._mirror:
                operand, upper = self._mirror.fold(wiring, operand, self._adder)
            if self.pieces.logarithmic:
                magnitude = operand[: self.a.bits - self.a.signed]
                normalise = Normalise(len(magnitude))
                zeros = wiring.take(normalise.count_bits)
                wiring.apply(normalise, target=magnitude, zeros=zeros)
                operand = magnitude[:-1] + zeros
            position = operand[: self.pieces.position_bits]
            address = operand[self.pieces.position_bits :]
            wiring.x(*position[-1:])

        loaded = [qubit for register in registers for qubit in register]
        entries = tuple(self._entry(row) for row in self.table)
        if address:
            lookup = Lookup(len(address), len(loaded), entries, fresh=True)
            wiring.apply(lookup, address=address, target=loaded)
        else:
            wiring.load(entries[0], loaded)
        for power, stage in reversed(list(enumerate(self.horner))):
            wiring.apply(stage, u=position, b=registers[power + 1], target=registers[power])
        if upper is not None:
            wiring.cx(upper, *wiring["target"])
            add_constant(wiring, 1, wiring["target"], self._adder, [upper])
        wiring.undo(reduction)

    def _entry(self, row: list[int]) -> int:
        entry = 0
        for word, stage in zip(row[::-1], self.stages[::-1], strict=True):
            entry = entry << stage.bits | wrap(word, stage.bits)
        return entry

    def act(self, values: Values) -> Values:
        operand, upper = values["a"], False
        if self._mirror:
            operand, upper = self._mirror.folded(operand, self.a.bits)
        if self.pieces.logarithmic:
            bits = self.a.bits - self.a.signed
            reduced = Normalise(bits).act({"target": wrap(operand, bits)})
            operand = reduced["zeros"] << (bits - 1) | wrap(reduced["target"], bits - 1)
        address, position = divmod(operand, 1 << self.pieces.position_bits)
        position ^= 1 << self.pieces.position_bits >> 1
        row = self.table[address]
        word = wrap(row[-1], self.stages[-1].bits)
        for power, stage in reversed(list(enumerate(self.horner))):
            word = stage.act({"u": position, "b": word, "target": row[power]})["target"]
        word >>= _GUARD_BITS
        return {"target": wrap(-word, self.ports["target"]) if upper else word}
