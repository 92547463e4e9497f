"""`qlmm export --integrator`."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.paths import is_stdout
from qlmm_qiskit.cli.terminal import Result, say
from qlmm_qiskit.cli.wording import row

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qlmm_qiskit.problem import Problem


def export_integrator(
    problem: "Problem",
    path: Path,
    write: Callable[["QuantumCircuit", str], str],
    *,
    inverse: bool,
    check: bool | None,
) -> Result:
    """`write` takes the circuit and its title, and gives the format that it wrote."""
    from qiskit import QuantumCircuit, QuantumRegister

    from qlmm_qiskit import oracle_export
    from qlmm_qiskit.backends.names import Names
    from qlmm_qiskit.design.integrator import compile_integrator

    integrator = compile_integrator(problem)
    oracle, circuit, names = integrator.oracle, integrator.circuit(inverse=inverse), Names()
    check = oracle_export.quick_to_verify(oracle) if check is None else check
    found = oracle_export.verified(oracle, may_overflow=False) if check else None
    registers = {each.name: names.register(each.name) for each in circuit.qregs}
    states = [
        {"name": name, "register": registers[name], "bits": stored.bits} | asdict(stored)
        for name, stored in integrator.formats.items()
    ]
    legend = [*map(_how_to_decode, states)]
    renamed = (QuantumRegister(bits=each[:], name=registers[each.name]) for each in circuit.qregs)
    circuit = QuantumCircuit(*renamed, *circuit.cregs).compose(circuit, copy=False)
    written = write(circuit, "\n".join([problem.title or "", *legend]).strip())
    if not found:
        say("warning: this export verified no candidate. Add --verify.")
    basis, about = wording.basis(oracle, found)
    what, qubits = "inverse " * inverse + "integrator", circuit.num_qubits
    data = basis | {"output": str(path), "format": written, "circuit": what, "qubits": qubits}
    data |= {"states": states, "checked": found.checked if found else 0}
    lines = [
        *wording.heading(oracle),
        row("Wrote", f"{path}: the {what} on {qubits:,} qubits, as {written}"),
        *(row("State", each) for each in legend),
        *about,
    ]
    return Result(data, [] if is_stdout(path) else lines)


def _how_to_decode(state: dict[str, Any]) -> str:
    name, register = state["name"], state["register"]
    if "offset" in state:
        return f"{name} = {state['offset']!r} + {state['resolution']!r} * signed({register})"
    digits = state["mantissa"]
    lowest = state["top_exponent"] + 2 - digits - (1 << state["exponent"])
    scale = f"2^(({register} >> {digits}) + {lowest})"
    return f"{name} = ({register} mod 2^{digits}) * {scale} - {state['bias']!r}"
