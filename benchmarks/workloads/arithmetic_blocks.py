"""Our adders, comparators and multipliers beside Qiskit's and Qualtran's."""

import random
from collections.abc import Callable, Iterator
from typing import NamedTuple

from qiskit import QuantumCircuit, synthesis
from qiskit.quantum_info import Statevector

from benchmarks.oracles import UNITS
from benchmarks.peers.environments import run_program, version
from benchmarks.tables import Report, Row, Table, Target, Unmeasured
from qlmm_qiskit import arithmetic
from qlmm_qiskit.arithmetic import Fixed
from qlmm_qiskit.circuit import Block
from qlmm_qiskit.resources import count_circuit
from qlmm_qiskit.simulation import SimulationError, Simulator

_WIDTHS = (8, 16, 32)
_OPERATIONS = ("add", "compare", "compare with a constant", "multiply", "truncated multiply")
_OURS = "qlmm-qiskit"
_SMALL = 2


class Case(NamedTuple):
    """The circuit has its `operands` first, and its result is the qubits `result`."""

    operation: str
    library: str
    block: str
    circuit: QuantumCircuit
    operands: int
    result: range
    expected: Callable[..., float]
    slack: float = 0


def run() -> Report:
    rows = [counted(case, bits) for bits in _WIDTHS for case in cases(bits)]
    library = {"library": f"Qualtran {version('qualtran')}"}
    try:
        given = [(bits, _bound(bits)) for bits in _WIDTHS]
        rows += [library | row for row in run_program("qualtran", "qualtran_blocks", given)]
    except Unmeasured as failure:
        rows += [{"operation": name, "bits": None} | library | failure.row for name in _OPERATIONS]

    tables: list[Table] = []
    for operation in _OPERATIONS:
        chosen = [dict(row) for row in rows if row["operation"] == operation]
        for row in chosen:
            del row["operation"]
        chosen.sort(key=lambda row: row["bits"] or max(_WIDTHS))
        note = f"{UNITS} `rotations` are the other gates that are not Clifford."
        tables.append(Table(operation.capitalize(), chosen, "" if tables else note))
    ours = {row["bits"]: row.get("Toffolis") for row in tables[-1].rows if row["library"] == _OURS}
    target = Target("32-bit truncated multiply: Toffolis", ours.get(32), "at most", 1500)
    return Report(tables, [target])


def _bound(bits: int) -> int:
    """An odd constant with ones and zeros throughout."""
    return (1 << bits) // 3 | 1


def cases(bits: int) -> Iterator[Case]:
    size, bound, word = 1 << bits, _bound(bits), Fixed(bits, signed=False)
    second, flag, wide = range(bits, 2 * bits), range(bits, bits + 1), range(2 * bits, 4 * bits)

    def ours(block: Block) -> tuple[str, str, QuantumCircuit]:
        return _OURS, type(block).__name__, block.circuit()

    def qiskit(name: str, *arguments: object) -> tuple[str, str, QuantumCircuit]:
        return "Qiskit", name, getattr(synthesis, name)(bits, *arguments)

    for adder in (ours(arithmetic.Add(bits)), qiskit("adder_ripple_c04", "fixed")):
        yield Case("add", *adder, 2, second, lambda a, b: (a + b) % size)
    yield Case("compare", *ours(arithmetic.LessThan(bits)), 2, wide[:1], lambda a, b: a < b)
    for comparator in (
        ours(arithmetic.LessThanConstant(bits, bound)),
        qiskit("synth_integer_comparator_2s", bound, False),
    ):
        yield Case("compare with a constant", *comparator, 1, flag, lambda a: a < bound)
    for multiplier in (
        ours(arithmetic.FixedMultiply(word, word, Fixed(2 * bits, signed=False))),
        qiskit("multiplier_cumulative_h18"),
    ):
        yield Case("multiply", *multiplier, 2, wide, lambda a, b: a * b)
    # The upper half of the product; each of its rows is rounded by up to half a place.
    upper = ours(arithmetic.FixedMultiply(word, word, Fixed(bits, bits, signed=False)))
    yield Case("truncated multiply", *upper, 2, wide[:bits], lambda a, b: a * b / size, bits / 2)


def counted(case: Case, bits: int) -> Row:
    row = {"operation": case.operation, "bits": bits, "library": case.library, "block": case.block}
    try:
        if not _is_right(case, bits):
            return row | Unmeasured("wrong result").row
        checked: bool | str = True
    except SimulationError:
        # Its gates leave the class of the lane simulator, so only a small one can be run.
        if not _small_one_is_right(case):
            return row | Unmeasured("wrong result").row
        checked = f"at {_SMALL} bits"
    cost = count_circuit(case.circuit)
    return row | {
        "qubits": cost.qubits,
        "Toffolis": cost.toffoli,
        "with measurement": cost.toffoli_with_measurement,
        "rotations": cost.rotations,
        "checked": checked,
    }


def _is_right(case: Case, bits: int) -> bool:
    rng = random.Random(0)
    operands = [[rng.getrandbits(bits) for _ in range(64)] for _ in range(case.operands)]
    inputs = {tuple(range(n * bits, (n + 1) * bits)): each for n, each in enumerate(operands)}
    results = Simulator(case.circuit).run(inputs).read(case.result)
    return all(
        abs(int(result) - case.expected(*values)) <= case.slack
        for result, *values in zip(results, *operands, strict=True)
    )


def _small_one_is_right(wide: Case) -> bool:
    case = next(each for each in cases(_SMALL) if each[:3] == wide[:3])
    for word in range(1 << _SMALL * case.operands):
        values = [word >> _SMALL * n & (1 << _SMALL) - 1 for n in range(case.operands)]
        state = Statevector.from_int(word, 2**case.circuit.num_qubits).evolve(case.circuit)
        if state.probabilities(list(case.result))[round(case.expected(*values))] < 0.999:
            return False
    return True
