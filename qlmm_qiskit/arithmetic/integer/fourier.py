"""Addition as phases in the Fourier basis (Draper, 2000; Ruiz-Perez and Garcia-Escartin, 2017)."""

from collections.abc import Iterator
from contextlib import contextmanager

from qlmm_qiskit.circuit import Block, Cost, Qubits, Wiring


class Fourier(Block):
    """The QFT without its final swaps: qubit j of |y> becomes |0> + exp(2πi y / 2^(j+1)) |1>."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__("fourier", {"target": bits}, 0, None)

    def wire(self, wiring: Wiring) -> None:
        target = wiring["target"]
        for high in reversed(range(self.bits)):
            wiring.gate("h", target[high])
            for low in reversed(range(high)):
                wiring.gate("cp", target[low], target[high], turns=0.5 ** (high - low + 1))

    @property
    def cost(self) -> Cost:
        return Cost(phases=self.bits * (self.bits - 1) // 2, depth=2 * self.bits - 1)


class PhaseAdd(Block):
    """target += source + carry, for a target in the Fourier basis that is at least as wide."""

    def __init__(self, source_bits: int, bits: int, signed: bool, carry: bool) -> None:
        self.source_bits, self.bits, self.signed, self.carry = source_bits, bits, signed, carry
        ports = {"source": source_bits, "target": bits, "carry": int(carry)}
        super().__init__("phase_add", ports, 0, signed)

    def wire(self, wiring: Wiring) -> None:
        source, target = wiring["source"], wiring["target"]
        # Gates at one distance share no qubit, so they form one layer.
        for distance in range(self.bits):
            for place, qubit in enumerate(source[: self.bits - distance]):
                sign = -1 if self.signed and qubit == source[-1] else 1
                wiring.gate("cp", qubit, target[place + distance], turns=sign / 2 ** (distance + 1))
        for carry in wiring["carry"]:
            for place, qubit in enumerate(target):
                wiring.gate("cp", carry, qubit, turns=0.5 ** (place + 1))

    @property
    def cost(self) -> Cost:
        pairs = self.source_bits * (2 * self.bits - self.source_bits + 1) // 2
        return Cost(phases=pairs + self.carry * self.bits, depth=(1 + self.carry) * self.bits)


def add_constant_phases(wiring: Wiring, value: int, target: Qubits, control: Qubits = ()) -> None:
    """target += value, for a target in the Fourier basis."""
    for place, turns in constant_angles(value, len(target)):
        wiring.gate("cp" if control else "p", *control, target[place], turns=turns)


def constant_angles(value: int, bits: int) -> list[tuple[int, float]]:
    """The phases that add a constant, by place.

    A double holds 53 bits and a file fewer still, so a long angle is laid in exact pieces.
    """
    piece_bits = 24
    angles = []
    for place in range(bits):
        for low in range(0, place + 1, piece_bits):
            piece = value % 2 ** (place + 1) >> low & (2**piece_bits - 1)
            if piece:
                angles.append((place, piece / 2 ** (place + 1 - low)))
    return angles


@contextmanager
def fourier_basis(wiring: Wiring, target: Qubits) -> Iterator[None]:
    """Hold a register in the Fourier basis for the body."""
    transform = Fourier(len(target))
    wiring.apply(transform, target=target)
    yield
    wiring.apply(transform.inverse(), target=target)
