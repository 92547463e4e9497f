"""The circuits that are worth sampling: a Grover search, or one arithmetic block."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from qiskit.circuit import ClassicalRegister, QuantumCircuit

from qlmm_qiskit.arithmetic import Add, Increment, LessThan, Multiply, Subtract
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.circuit import Block
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle_runs import NoCandidateError
from qlmm_qiskit.oracle_runs.legend import Axis, Legend
from qlmm_qiskit.oracle_runs.search_circuit import grover_circuit, marking, threshold_around
from qlmm_qiskit.search.amplification import success_probability
from qlmm_qiskit.search.answer import find_best

# The threshold is only as good as the search behind it, and here a simulated round costs nothing.
_ALL_BUT_CERTAIN = 1 - 1e-9

_BLOCKS: dict[str, Callable[..., Block]] = {
    "add": Add,
    "subtract": Subtract,
    "increment": Increment,
    "multiply": lambda bits, adder: Multiply(bits, bits, adder=adder),
    "less-than": LessThan,
}


@dataclass(frozen=True)
class Experiment:
    circuit: QuantumCircuit
    legend: Legend


def search_experiment(
    oracle: Oracle, threshold: float | None, iterations: int | None, seed: int | None
) -> Experiment:
    """With no threshold, it marks what the simulated search finds best."""
    source = "as given"
    if threshold is None:
        answer = find_best(oracle, seed=seed, confidence=_ALL_BUT_CERTAIN)
        if answer.best is None:
            raise NoCandidateError(f"no feasible candidate: {answer.reason}")
        threshold = threshold_around(oracle, answer)
        source = "taken from the simulated search so that only the best is marked"
    marked = marking(oracle, threshold)
    count, grid = len(marked.states), oracle.problem.model.grid
    if not count:
        raise NoCandidateError(
            f"no feasible candidate is strictly better than the threshold of {threshold:g}. "
            "Loosen it, or leave it out."
        )
    iterations = marked.best_iterations if iterations is None else iterations
    which = "the feasible ones" if threshold is None else f"threshold {threshold:.8g}, {source}"
    notes = [
        f"Verified on all {grid.count:,} candidates, of which {count:,} marked: {which}.",
        f"Grover iterations: {iterations:,}. Counting the marked ones ran every candidate, so this "
        "checks the circuit and is no speed-up.",
    ]
    legend = Legend(
        kind="search",
        axes=[Axis.model_validate(vars(parameter)) for parameter in grid.parameters],
        marked=marked.states.tolist(),
        theory=success_probability(marked.size, count, iterations),
        guess=count / marked.size,
        threshold=threshold,
        iterations=iterations,
        notes=notes,
    )
    return Experiment(grover_circuit(oracle, threshold, iterations=iterations), legend)


def block_experiment(name: str, bits: int, adder: Adder, given: Mapping[str, int]) -> Experiment:
    """One input, since a reversible block turns the superposition of all inputs into itself."""
    block = _BLOCKS[name](bits, adder=adder)
    for port, value in given.items():
        if port not in block.ports:
            raise InputError(f"{name} has no port '{port}'. Choose from {', '.join(block.ports)}.")
        if not 0 <= value < 1 << block.ports[port]:
            most = (1 << block.ports[port]) - 1
            raise InputError(f"{port} = {value} does not fit. Give a number from 0 to {most}.")
    # All ones send a carry through every place. A third port takes the result, and starts empty.
    defaults = [(1 << bits) - 1, (1 << bits) - 1, 0]
    inputs = dict(zip(block.ports, defaults, strict=False)) | dict(given)
    results = inputs | block.act(inputs)

    body = block.circuit()
    width = sum(block.ports.values())
    circuit = QuantumCircuit(*body.qregs, ClassicalRegister(width, "outcome"), name=name)
    loaded = _packed(block, inputs)
    for qubit in range(width):
        if loaded >> qubit & 1:
            circuit.x(qubit)
    circuit.append(block, circuit.qubits)
    circuit.measure(range(width), range(width))

    changes = ", ".join(f"{port} = {inputs[port]} -> {results[port]}" for port in block.ports)
    legend = Legend(
        kind="block",
        axes=[
            Axis(name=p, count=1 << n, start=0, stop=(1 << n) - 1) for p, n in block.ports.items()
        ],
        marked=[_packed(block, results)],
        theory=1.0,
        guess=2.0**-width,
        notes=[f"Block {name} on {bits} bits, with {adder} adders, should give {changes}."],
    )
    return Experiment(circuit, legend)


def _packed(block: Block, values: Mapping[str, int]) -> int:
    word = 0
    for port, bits in reversed(block.ports.items()):
        word = word << bits | values[port]
    return word
