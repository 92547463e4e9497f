"""A block under construction, with its registers by name."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from qlmm_qiskit.circuit import Qubits, Wiring
from qlmm_qiskit.expressions.register import Register


@dataclass(frozen=True)
class Bank:
    """Numbered ports of one kind, such as one for each state."""

    name: str

    def __getitem__(self, place: int) -> str:
        return f"{self.name}{place}"

    def holding(self, registers: Sequence[Qubits]) -> dict[str, Qubits]:
        return {self[place]: qubits for place, qubits in enumerate(registers)}

    def count_in(self, ports: Mapping[str, int]) -> int:
        return next(place for place in range(len(ports) + 1) if self[place] not in ports)


KEPT, GIVEN = Bank("kept"), Bank("given")
ALARM = Bank("alarm")
"""Single qubits, which stay zero for as long as no value leaves its range."""


class Ports(dict[str, Qubits]):
    """A register that is not there yet becomes a port, so a block has just what it uses."""

    def __init__(self, widths: Mapping[str, int]) -> None:
        super().__init__()
        self.wiring, self.widths = Wiring(), widths
        self.alarms: list[int] = []
        self._switches: Qubits = ()

    def __missing__(self, name: str) -> Qubits:
        self[name] = self.wiring.port(name, self.widths[name])
        return self[name]

    def declare(self, names: Iterable[str]) -> None:
        """Make them ports now, in this order."""
        self.update({name: self[name] for name in names})

    def take(self, register: Register) -> Qubits:
        """Work qubits for a register that lives inside the block."""
        self[register.name] = self.wiring.take(register.bits)
        return self[register.name]

    def new_alarms(self, count: int) -> list[int]:
        """Each check has its own, so that two faults cannot cancel."""
        for _ in range(count):
            self.alarms += self.wiring.port(ALARM[len(self.alarms)], 1)
        return self.alarms[len(self.alarms) - count :]

    def sound_alarm(self, signs: Qubits, switches: Qubits = ()) -> None:
        """Flip a new alarm if any sign is set, and every switch. No `undo` takes that back."""
        wiring = self.wiring
        with wiring.lasting():
            with wiring.record() as deciding:
                raised = all_of(wiring, [any_of(wiring, signs), *switches, *self._switches])
            wiring.cx(raised, *self.new_alarms(1))
            wiring.undo(deciding)

    @contextmanager
    def only_if(self, switch: int) -> Iterator[None]:
        """What the body computes is used only where this qubit is set."""
        self._switches = [switch]
        yield
        self._switches = ()


def all_of(wiring: Wiring, qubits: Qubits) -> int:
    """A qubit that holds their AND, until the caller undoes this."""
    result, *others = qubits
    for other in others:
        result = wiring.conjunction(result, other)
    return result


def any_of(wiring: Wiring, qubits: Qubits) -> int:
    """A qubit that holds their OR, until the caller undoes this; they may be flipped meanwhile."""
    if len(qubits) == 1:
        return qubits[0]
    wiring.x(*qubits)
    none = all_of(wiring, qubits)
    wiring.x(none)
    return none
