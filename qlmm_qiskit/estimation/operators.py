"""The state preparation A and the Grover operator Q of an estimate.

A is the first half of an oracle call: it sets the flag, and leaves the work qubits as they are.
Q = -A·S₀·A⁻¹·Z then costs one call, and not two.
"""

from dataclasses import dataclass, field
from functools import cached_property

from qiskit.circuit import AncillaRegister, ClassicalRegister, QuantumCircuit

from qlmm_qiskit.arithmetic import Fixed
from qlmm_qiskit.arithmetic.integer.compare import flip_if_equal
from qlmm_qiskit.circuit import Block, Composite, Wiring
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle.compiled import Layout
from qlmm_qiskit.oracle.goal.objective import Objective
from qlmm_qiskit.resources import count_circuit

SUPERPOSED = ("candidate", "time", "threshold")


@dataclass(frozen=True)
class Scale:
    """The objective that is better than a share of its register's words is `worst` + share·span."""

    worst_score: int
    worst: float
    span: float

    @staticmethod
    def of(objective: Objective) -> "Scale":
        stored = objective.register.format
        assert isinstance(stored, Fixed)
        score = -stored.least if objective.maximize else stored.most
        span = objective.register.unit * 2.0**stored.bits * (1 if objective.maximize else -1)
        return Scale(score, float(objective.values(score)), span)

    def value(self, share: float) -> float:
        return self.worst + share * self.span


@dataclass(frozen=True)
class EstimationCircuits:
    """Its members are named as the arguments of `qiskit_algorithms.EstimationProblem`."""

    state_preparation: QuantumCircuit
    grover_operator: QuantumCircuit
    objective_qubits: list[int]
    """The flag."""
    occupancy: float
    """The candidates' share of the basis states of `candidate` and `time`."""
    scale: Scale | None = field(repr=False)

    def post_processing(self, amplitude: float, feasible: float = 1.0) -> float:
        """From the chance that A sets the flag: the probability, or else the mean.

        A mean needs the probability of being `feasible` too, if the goal has conditions.
        """
        share = amplitude / self.occupancy
        return share if self.scale is None else self.scale.value(share / feasible)

    def shot(self, iterations: int) -> QuantumCircuit:
        """Prepare, iterate, and measure the flag into `outcome`."""
        if iterations < 0:
            raise InputError(f"iterations: {iterations} is negative. Give 0 or more.")
        circuit = self.state_preparation.copy("amplitude_estimation")
        for _ in range(iterations):
            circuit.compose(self.grover_operator, inplace=True, copy=False)
        circuit.add_register(outcome := ClassicalRegister(1, "outcome"))
        circuit.measure(self.objective_qubits, outcome)
        return circuit

    def toffoli(self, shots: float, iterations: float) -> int:
        """Of so many shots, with so many iterations among them."""
        return round(shots * self._toffolis[0] + iterations * self._toffolis[1])

    @cached_property
    def _toffolis(self) -> list[int]:
        return [count_circuit(c).toffoli for c in (self.state_preparation, self.grover_operator)]


def occupancy(oracle: Oracle) -> float:
    grid = oracle.problem.model.grid
    return grid.count / (1 << grid.bits + oracle.blocks.time_bits)


def estimation_circuits(
    oracle: Oracle, threshold: float | None = None, *, mean: bool = False
) -> EstimationCircuits:
    """The circuits that estimate the share of candidates that `oracle.circuit(threshold)` marks.

    With `mean`, the threshold is a register in an even superposition, so that each feasible
    candidate is marked in proportion to its objective.
    """
    if mean and threshold is not None:
        raise InputError("threshold: a mean is over all feasible candidates. Leave it out.")
    layout = oracle.layout_with_threshold_register() if mean else oracle.layout(threshold)
    objective = oracle.blocks.objective
    scale = Scale.of(objective) if mean and objective else None
    return EstimationCircuits(
        *_operators(layout), [*layout.qubits("flag")], occupancy(oracle), scale
    )


def _operators(layout: Layout) -> tuple[QuantumCircuit, QuantumCircuit]:
    call, (flag,), work = layout.circuit, layout.qubits("flag"), [*layout.qubits("work")]
    superposed = [qubit for name in SUPERPOSED for qubit in layout.qubits(name)]
    reflection = _reflection(len(superposed)).within(len(work))
    preparation = call.copy_empty_like("state_preparation")
    if (more := reflection.work - len(work)) > 0:
        preparation.add_register(AncillaRegister(more, "more_work"))
        work += range(call.num_qubits, preparation.num_qubits)
    iteration = preparation.copy_empty_like("grover_operator")

    # Only the mark touches the flag. It is its own inverse, and what follows it undoes the rest.
    (mark,) = (at for at, each in enumerate(call.data) if call.qubits[flag] in each.qubits)
    for qubit in superposed:
        preparation.h(qubit)
    for instruction in call.data[: mark + 1]:
        preparation._append(instruction)
    # XZX = -Z. The sign shows once Q is controlled, and OpenQASM 2 has no global phase.
    for gate in (iteration.x, iteration.z, iteration.x):
        gate(flag)
    for instruction in call.data[mark:]:
        iteration._append(instruction)
    iteration.append(reflection, [*superposed, flag, *work[: reflection.work]])
    for instruction in call.data[: mark + 1]:
        iteration._append(instruction)
    return preparation, iteration


def _reflection(bits: int) -> Block:
    """1 - 2|s><s|, for the even superposition s. The flag is zero, and kicks the sign back."""
    wiring = Wiring(search=bits, flag=1)
    with wiring.record() as turning:
        wiring.x(*wiring["flag"])
        for qubit in wiring["search"] + wiring["flag"]:
            wiring.gate("h", qubit)
    flip_if_equal(wiring, wiring["search"], 0, *wiring["flag"])
    wiring.undo(turning)
    return Composite("reflection", wiring)
