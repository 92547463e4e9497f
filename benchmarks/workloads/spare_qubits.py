"""Adders and comparators on few and on many work qubits, with measurement, beside kickmix's."""

import random
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.peers import in_kickmix
from benchmarks.tables import Report, Row, Table, Target, Unmeasured
from qlmm_qiskit import arithmetic, export_circuit
from qlmm_qiskit.circuit import Block
from qlmm_qiskit.circuit.measured import measured_circuit

_BITS = 32
_SPARES = (0, 2, 6, 8, 16, 32)
_CONSTANT = (1 << _BITS) // 3 | 1


class _Case(NamedTuple):
    block: Block
    theirs: Callable[..., object]
    """Lays kickmix's form on a builder, given registers named as the block's ports."""


_CASES = {
    "add": _Case(
        arithmetic.Add(_BITS), lambda builder, source, target: builder.iadd(source, target=target)
    ),
    "add a constant": _Case(
        arithmetic.AddConstant(_BITS, _CONSTANT),
        lambda builder, target: builder.iadd(_CONSTANT, target=target),
    ),
    "compare": _Case(
        arithmetic.LessThan(_BITS),
        lambda builder, a, b, flag: builder.flip_if_less_than(a, b, target=flag[0]),
    ),
    "compare with a constant": _Case(
        arithmetic.LessThanConstant(_BITS, _CONSTANT),
        lambda builder, a, flag: builder.flip_if_less_than(a, _CONSTANT, target=flag[0]),
    ),
}


def run() -> Report:
    rows: list[Row] = [
        {"operation": name, "library": library}
        | {f"{spare} spare": _toffolis(build, case, spare) for spare in _SPARES}
        for name, case in _CASES.items()
        for library, build in (("qlmm-qiskit", _ours), (in_kickmix.label(), _theirs))
    ]
    note = (
        f"Toffolis at {_BITS} bits, by the work qubits allowed. Every circuit is run and counted "
        "in kickmix, conditional gates in full. A blank has too few qubits."
    )
    targets = [
        Target("32-bit addition with no ancilla: Toffolis", rows[0]["0 spare"], "at most", 61),
        Target("32-bit addition with all of them: Toffolis", rows[0]["32 spare"], "at most", 31),
    ]
    return Report([Table("Toffolis against spare qubits", rows, note)], targets)


def _ours(case: _Case, spare: int) -> Any:
    if spare < case.block.least_work:
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "block.kmx")
        export_circuit(measured_circuit(case.block.within(spare).circuit()), path)
        return in_kickmix.kickmix().Circuit.from_file(path)


def _theirs(case: _Case, spare: int) -> Any:
    builder, ports = in_kickmix.kickmix().CircuitBuilder(), case.block.ports
    registers = {name: builder.create_quantum_register(n, name=name) for name, n in ports.items()}
    builder.set_max_qubits(sum(ports.values()) + spare)
    try:
        case.theirs(builder, **registers)
    except (ValueError, RuntimeError):
        return None
    return builder.finish_circuit()


def _toffolis(build: Callable[[_Case, int], Any], case: _Case, spare: int) -> int | None:
    if (circuit := build(case, spare)) is None:
        return None
    chance, ports = random.Random(0), case.block.ports
    inputs = [{name: chance.getrandbits(bits) for name, bits in ports.items()} for _ in range(256)]
    lanes = in_kickmix.Lanes(circuit, {name: [each[name] for each in inputs] for name in ports})
    lanes.load()
    lanes.run()
    lanes.check_clean(*ports)
    results = [each | case.block.act(each) for each in inputs]
    figures: Row = in_kickmix.counted(circuit)
    wrong = any(lanes.read(name) != [each[name] for each in results] for name in ports)
    if wrong or figures["qubits"] > sum(ports.values()) + spare:
        raise Unmeasured("wrong result")
    return figures["Toffolis"]
