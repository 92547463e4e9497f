"""A block under construction, with its registers by name."""

from collections.abc import Mapping

from qlmm_qiskit.circuit import Qubits, Wiring
from qlmm_qiskit.expressions.register import Register


class Ports(dict[str, Qubits]):
    """A register that is not there yet becomes a port, so a block has just what it uses."""

    def __init__(self, widths: Mapping[str, int]) -> None:
        super().__init__()
        self.wiring, self.widths = Wiring(), widths

    def __missing__(self, name: str) -> Qubits:
        self[name] = self.wiring.port(str(name), self.widths[name])
        return self[name]

    def take(self, register: Register) -> Qubits:
        """Work qubits for a register that lives inside the block."""
        self[register.name] = self.wiring.take(register.bits)
        return self[register.name]
