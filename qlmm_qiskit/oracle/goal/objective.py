"""The objective's register, and its comparison with a threshold."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.arithmetic import LessThan, LessThanConstant
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.circuit import Block, Composite, Qubits, Wiring
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.oracle.signature import Port

Limit = int | Literal[Port.THRESHOLD]
"""A score, or the register that holds a value in the objective's own format."""


@dataclass(frozen=True)
class Objective:
    """A score is the register's integer, negated when maximising, so that lower is better."""

    register: Register
    maximize: bool
    adder: Adder

    @property
    def _direction(self) -> int:
        return -1 if self.maximize else 1

    def scores(self, words: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.asarray(self._direction * self.register.numbers(words), dtype=np.int64)

    def words(self, scores: NDArray[np.int64]) -> NDArray[np.int64]:
        return (self._direction * scores) % (1 << self.register.bits)

    def values(self, scores: NDArray[np.int64] | int) -> NDArray[np.float64]:
        return self.register.offset + self.register.unit * self._direction * np.asarray(scores)

    def limit(self, threshold: float | None) -> int:
        """The score below which the objective is strictly better than the threshold."""
        beyond = 1 << self.register.bits
        if threshold is None:
            return beyond
        score = self._direction * (threshold - self.register.offset) / self.register.unit
        score = min(max(score, -beyond), beyond)
        # A threshold that is one of the register's own values must tie, despite float rounding.
        return round(score) if abs(score - round(score)) < 1e-6 else math.ceil(score)

    def better(self, limit: Limit) -> Block:
        """|value>|flag> -> |value>|flag xor (score < limit)>."""
        bits, signed = self.register.bits, self.register.format.signed
        wiring = Wiring(value=bits, flag=1)
        if limit is Port.THRESHOLD:
            value, held = wiring["value"], wiring.port(Port.THRESHOLD, bits)
            a, b = (held, value) if self.maximize else (value, held)
            wiring.apply(
                LessThan(bits, signed=signed, adder=self.adder), a=a, b=b, flag=wiring["flag"]
            )
            return Composite("better", wiring)
        bound = 1 - limit if self.maximize else limit
        comparison = LessThanConstant(bits, bound, signed=signed, adder=self.adder)
        wiring.apply(comparison, a=wiring["value"], flag=wiring["flag"])
        wiring.load(self.maximize, wiring["flag"])
        return Composite("better", wiring)

    def is_better(self, wiring: Wiring, limit: Limit, value: Qubits) -> int:
        """A new qubit that holds `better`; a threshold's register becomes a port."""
        comparison, flag = self.better(limit), wiring.take(1)
        threshold = wiring.port(Port.THRESHOLD, comparison.ports.get(Port.THRESHOLD, 0))
        wiring.apply(comparison, value=value, flag=flag, threshold=threshold)
        return flag[0]
