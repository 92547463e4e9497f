"""The ports by which an oracle's blocks meet, and the notes that say where to read them."""

from enum import Enum, StrEnum, auto
from typing import NamedTuple

from qlmm_qiskit.circuit import Wiring
from qlmm_qiskit.expressions.ports import Bank


class Port(StrEnum):
    """The registers of which an oracle has one."""

    CANDIDATE = auto()
    TIME = auto()
    THRESHOLD = auto()
    FLAG = auto()
    CLOCK = auto()
    """The newest step's number."""
    ACTIVE = auto()
    """Whether the time register has not yet stopped the steps."""
    VIOLATIONS = auto()
    EVENTS = auto()
    EXCESSES = auto()
    ESCAPES = auto()
    HIGH_BITS = auto()
    """Under the guard, those of the partial sums."""
    RISE = auto()
    VALUE = auto()
    LIVE = auto()
    FEASIBLE = auto()
    SCRATCH = auto()

    # A block's name is a digest of its ports' `repr`.
    __repr__ = str.__repr__


OWN_PORTS = (Port.VALUE, Port.LIVE, Port.FEASIBLE, Port.SCRATCH)
"""What a reading or the verdict fills from zero, and holds until it is undone."""


INDEX, LEFTOVERS = Bank("index"), Bank("leftovers")
PIECE, SPARE = Bank("piece"), Bank("spare")
BEFORE, NOW, NEXT = Bank("before"), Bank("now"), Bank("next")


def put_by(step: int) -> Bank:
    """Zeros for the `spare` ports of the move with this number."""
    return Bank(f"put_by{step}_")


def flip_mark(wiring: Wiring, marked: int) -> None:
    """Flip the flag where this qubit is set, or with no flag the sign."""
    if wiring[Port.FLAG]:
        wiring.cx(marked, *wiring[Port.FLAG])
    else:
        wiring.gate("z", marked)


class Part(Enum):
    """As a note: the instructions from here on are counted under this name."""

    START_UP = "start-up"
    STEP = "step"
    GOAL = "goal"
    RECOMPUTATION = "recomputation"
    UNCOMPUTATION = "uncomputation"


class StateNote(NamedTuple):
    """Steps are numbered through the whole run; `Design.times` says when each is."""

    step: int
    state: int


class Note(NamedTuple):
    """A register that is worth reading after so many instructions."""

    subject: StateNote | Port
    position: int
    qubits: tuple[int, ...]
