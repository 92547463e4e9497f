"""The integrator alone, for use inside other algorithms."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit, QuantumRegister

from qlmm_qiskit import cluster
from qlmm_qiskit.circuit.measured import measured_circuit
from qlmm_qiskit.design.compiler import compile_oracle
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import FixedFormat, Oracle
from qlmm_qiskit.oracle.forward_run import forward_run
from qlmm_qiskit.problem import Problem

_NOT_SIZED_FOR_A_GOAL = ("numbers", "adders", "objective", "uncompute", "max_qubits")


class Integrator:
    """A problem's equations as a circuit, with no goal. Get one from `compile_integrator`."""

    def __init__(self, oracle: Oracle, measured: bool) -> None:
        self.oracle, self._measured = oracle, measured
        """The same steps and then their inverse, for `verify`."""
        names = (state.name for state in oracle.problem.model.states)
        self.formats = dict(zip(names, oracle.design.formats, strict=True))

    def circuit(self, *, inverse: bool = False) -> QuantumCircuit:
        """|candidate>|0>|0> -> |candidate>|last states>|garbage>, or back.

        Each state has a register of its own name.
        """
        netlist = forward_run(self.oracle)
        states = {name: stored.bits for name, stored in self.formats.items()}
        candidate, garbage = (name + "_" * (name in states) for name in ("candidate", "garbage"))
        widths = {candidate: sum(netlist.ports.values()), **states}
        widths[garbage] = netlist.work - sum(states.values())
        registers = [QuantumRegister(bits, name) for name, bits in widths.items() if bits]
        circuit = QuantumCircuit(*registers, name="qlmm_integrator" + "_dg" * inverse)
        (netlist.inverse() if inverse else netlist).write_to(circuit)
        return measured_circuit(circuit) if self._measured else circuit

    def decode(self, words: Mapping[str, int]) -> dict[str, float]:
        """The states that registers hold, from the unsigned integers that are measured there."""
        values = {}
        for name, word in words.items():
            register = self._format(name).register(name)
            if not 0 <= word < 1 << register.bits:
                raise InputError(f"{name}: {word} is no unsigned integer of {register.bits} bits.")
            values[name] = float(register.decode(np.array(word)))
        return values

    def encode(self, values: Mapping[str, float]) -> dict[str, int]:
        """The inverse of `decode`: the integers that stand for the nearest values."""
        words = {}
        for name, value in values.items():
            stored = self._format(name)
            least, most = stored.register(name).limits
            if not least <= value <= most:
                raise InputError(f"{name} holds {least:.6g} to {most:.6g}, and not {value:g}.")
            if isinstance(stored, FixedFormat):
                whole = round((value - stored.offset) / stored.resolution)
                words[name] = whole % (1 << stored.bits)
            else:
                words[name] = stored.register(name).format.encode(value + stored.bias)
        return words

    def _format(self, name: str) -> Any:
        if name not in self.formats:
            raise InputError(f"{name} is no state. The states are {', '.join(self.formats)}.")
        return self.formats[name]


def compile_integrator(
    problem: Problem, *, scheduler: cluster.Scheduler = None, **design: Any
) -> Integrator:
    """Design the steps so that every state of every candidate keeps the tolerance to the end.

    A state's `[accuracy]` stands over the tolerance. Keywords are keys of `[design]`.
    """
    document = problem.document
    table = document.get("design", {})
    if "built" in table or "ranges" in table:
        warnings.warn(
            "the pinned design was sized for the goal, so the integrator is designed anew.",
            stacklevel=2,
        )
        table = {key: table[key] for key in _NOT_SIZED_FOR_A_GOAL if key in table}
    table |= design
    for key, wanted in (("readout", "time-register"), ("guard", True), ("prove", True)):
        if table.get(key) == wanted:
            raise InputError(f"design.{key}: it serves a goal, and an integrator has none.")
    measured, tolerance = table.pop("uncompute", None) == "measure", problem.model.goal.tolerance
    accuracies = {state.name: state.accuracy for state in problem.model.states}
    never = abs(problem.model.start) + abs(problem.model.end) + 100 * tolerance
    document |= {"goal": {"at_end": [f"t < {never!r}"], "tolerance": tolerance}}
    document |= {"accuracy": {}, "bounds": {}, "design": {}}
    # Without the goal, data and candidates may be unread.
    with warnings.catch_warnings(action="ignore"):
        states = Problem(**document).model.states
        document["accuracy"] = {s.name: accuracies.get(s.name) or tolerance for s in states}
        bounds = {state.name: state.bounds for state in problem.model.states}
        document["bounds"] = {s.name: bounds[s.name] for s in states if bounds.get(s.name)}
        whole = Problem(**document | {"design": table | {"guard": False}})
    return Integrator(compile_oracle(whole, scheduler=scheduler), measured)
