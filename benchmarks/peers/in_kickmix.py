"""Build, count and run circuits in kickmix, which the `dev` extra installs beside us."""

from collections.abc import Mapping, Sequence
from importlib import import_module, metadata
from typing import Any

import numpy as np

from benchmarks.tables import Row, Unmeasured


def kickmix() -> Any:
    try:
        return import_module("kickmix")
    except ImportError as error:
        raise Unmeasured(f"not installed: {error}") from error


def label() -> str:
    kickmix()
    return f"kickmix {metadata.version('kickmix')}"


def counted(circuit: Any) -> Row:
    statistics = circuit.operation_statistics()
    return {
        "qubits": circuit.num_qubits,
        "Toffolis": statistics.num_toffoli_like,
        "measurements": statistics.get("HMR", 0),
    }


class Lanes:
    """A simulator with a lane for each of the values given to the registers."""

    def __init__(self, circuit: Any, inputs: Mapping[str, Sequence[int]]) -> None:
        self._circuit, self._registers = circuit, circuit.register_data
        self._inputs = {
            name: np.array(values, object) >> np.arange(len(self._registers[name]))[:, None] & 1
            for name, values in inputs.items()
        }
        self._simulator = kickmix().Simulator(len(next(iter(inputs.values()))), seed=1)

    def load(self) -> None:
        self._simulator.clear_for_shot()
        for name, bits in self._inputs.items():
            self._simulator.write_across_shots(self._registers[name], bits.astype(bool))

    def run(self) -> None:
        self._simulator.do(self._circuit)

    def read(self, name: str) -> list[int]:
        bits = self._simulator.read_across_shots(self._registers[name]).astype(object)
        return list((bits << np.arange(len(bits), dtype=object)[:, None]).sum(axis=0))

    def check_clean(self, *kept: str) -> None:
        """Every qubit outside these registers must be zero, and no lane may have a sign."""
        named = {qubit.id for name in kept for qubit in self._registers[name]}
        others = [kickmix().q(n) for n in range(self._circuit.num_qubits) if n not in named]
        if others and self._simulator.read_across_shots(others).any():
            raise Unmeasured("wrong result: a work qubit is left set")
        if self._simulator.read_phase_flipped_across_shots().any():
            raise Unmeasured("wrong result: a stray phase")
