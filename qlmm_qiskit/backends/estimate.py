"""Physical qubits and run time on a surface code, from the resource estimator `qdk.qre`."""

import contextlib
import io
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from qlmm_qiskit.backends.units import spoken_time
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.extras import require


class _Timing(NamedTuple):
    gate_ns: int
    measurement_ns: int

    @property
    def cycle(self) -> float:
        """In seconds: a Hadamard, four CNOTs and a measurement."""
        return (5 * self.gate_ns + self.measurement_ns) / 1e9


_FAST, _SLOW = _Timing(50, 100), _Timing(100_000, 100_000)
_SUPPLIES = {
    "cultivation": "cultivation",
    "distillation": "distillation",
    "ccz": "cultivation, then a CCZ factory",
}
FACTORIES = ("best", *_SUPPLIES)


@dataclass(frozen=True)
class Hardware:
    """What an estimate assumes of the machine. Times are in seconds."""

    name: str
    timing: _Timing
    """Gates and measurements keep these proportions, whatever the cycle time."""
    cycle_time: float
    error_rate: float
    reaction_time: float = 0.0
    factory: str = "best"


_PRESETS = {
    each.name: each
    for each in (
        Hardware("qubit_gate_ns_e3", _FAST, _FAST.cycle, 1e-3),
        Hardware("qubit_gate_ns_e4", _FAST, _FAST.cycle, 1e-4),
        Hardware("qubit_gate_us_e3", _SLOW, _SLOW.cycle, 1e-3),
        Hardware("qubit_gate_us_e4", _SLOW, _SLOW.cycle, 1e-4),
        Hardware("gidney_2025", _FAST, 1e-6, 1e-3, reaction_time=1e-5, factory="ccz"),
    )
}
HARDWARE = tuple(_PRESETS)
"""Gates that take nanoseconds or microseconds, with an error rate of 1e-3 or 1e-4; and the
assumptions of Gidney's 2025 estimate for RSA-2048."""

_THRESHOLD = 0.01
_STEPS_PER_TOFFOLI = 3
_LONGEST_SLICE = 10**8
"""The estimator counts nanoseconds in 64 bits; past that it wraps round."""
_DISTANCES, _FACTORY_DISTANCES = list(range(3, 72, 2)), list(range(3, 46, 2))
_T_PER_ROTATION = list(range(5, 64))


@dataclass(frozen=True)
class PhysicalEstimate:
    """A fault-tolerant machine that would run the circuit, and what that rests on."""

    physical_qubits: int
    seconds: float
    code_distance: int
    logical_qubits: int
    """The circuit's qubits and those that the layout adds for routing."""
    t_factories: int
    """Factories of T or CCZ states."""
    assumptions: tuple[str, ...]
    magic_states: str
    """How the factories work."""
    error: float
    """The chance of failure, in which the error of synthesising every rotation is counted."""
    t_per_rotation: int | None
    hardware: str
    """The preset, whose values the next four may override."""
    cycle_time: float
    reaction_time: float
    error_rate: float
    factory: str


def hardware_of(
    preset: str | None = None,
    cycle_time: float | None = None,
    reaction_time: float | None = None,
    error_rate: float | None = None,
    factory: str | None = None,
) -> Hardware:
    """A preset, with whichever of its assumptions are given in place of its own."""
    if preset not in (None, *HARDWARE):
        raise InputError(f"unknown hardware '{preset}'; choose one of {', '.join(HARDWARE)}.")
    if factory not in (None, *FACTORIES):
        raise InputError(f"unknown factory '{factory}'; choose one of {', '.join(FACTORIES)}.")
    if cycle_time is not None and not 0 < cycle_time < 1:
        raise InputError(f"cycle time: give seconds between 0 and 1, as in 1e-6, not {cycle_time}.")
    if reaction_time is not None and not 0 <= reaction_time < 1:
        raise InputError(
            f"reaction time: give seconds from 0 to under 1, as in 1e-5, not {reaction_time}."
        )
    if error_rate is not None and not 0 < error_rate < _THRESHOLD:
        raise InputError(
            f"error rate: {error_rate} is not between 0 and the surface code's threshold of "
            f"{_THRESHOLD}. Try 1e-3."
        )
    base = _PRESETS[preset or HARDWARE[0]]
    return replace(
        base,
        cycle_time=cycle_time or base.cycle_time,
        reaction_time=base.reaction_time if reaction_time is None else reaction_time,
        error_rate=error_rate or base.error_rate,
        factory=factory or base.factory,
    )


def physical_estimate(
    qubits: int,
    toffoli: int,
    rotations: int = 0,
    *,
    t_gates: int = 0,
    measurements: int = 0,
    error_budget: float = 0.01,
    hardware: str | Hardware = HARDWARE[0],
) -> PhysicalEstimate:
    """The machine with the least qubits × time. `rotations` are Z rotations by arbitrary angles."""
    if qubits < 1 or min(toffoli, rotations, t_gates, measurements) < 0:
        raise InputError("an estimate needs at least one qubit, and no negative count of gates.")
    if not 0 < error_budget < 1:
        raise InputError(f"the error budget is {error_budget}; give a number between 0 and 1.")
    device = hardware if isinstance(hardware, Hardware) else hardware_of(hardware)
    # qdk reads this once, when it is imported.
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    qre = require("qdk.qre", "estimate")

    # One of n equal slices, with 1/n of the budget, needs the same machine for 1/n of the time.
    gates = {"CCX": toffoli, "T": t_gates, "RZ": rotations, "MEAS_Z": measurements + qubits}
    slices = 1 + int(sum(gates.values())) // _LONGEST_SLICE
    sliced = {name: -(-int(count) // slices) for name, count in gates.items() if count}
    search = partial(_machines, qre, int(qubits), sliced, device, error_budget / slices)
    machines = _awaiting_reactions(search, sliced, device)
    if not machines:
        supply = "" if device.factory == "best" else f" and the factory '{device.factory}'"
        raise InputError(
            f"no surface code with an error rate of {device.error_rate:g}{supply} runs these gates "
            f"within an error budget of {error_budget:g}. Use fewer gates or better hardware"
            + (", or the factory 'best'." if supply else ".")
        )
    supply, distance, per_rotation, best = min(
        machines, key=lambda each: each.entry.qubits * each.entry.runtime
    )
    keys, factories = qre.property_keys, sum(each.copies for each in best.factories.values())
    assumptions = [
        f"surface code, from the preset {device.name}: a cycle time of "
        f"{spoken_time(device.cycle_time)}, a reaction time of "
        f"{spoken_time(device.reaction_time)}, error rate {device.error_rate:g}",
        f"the whole computation fails with probability at most {error_budget:g}",
        "Toffolis, rotations and measurements run one after another, none in less than the "
        "reaction time, and Clifford gates are free",
    ]
    assumptions += [f"magic states come from {supply}"] * bool(factories)
    if rotations:
        assumptions.append(f"a rotation takes {per_rotation} T gates, within that same budget")
    return PhysicalEstimate(
        physical_qubits=best.qubits,
        seconds=best.runtime * 1e-9 * slices * (device.cycle_time / device.timing.cycle),
        code_distance=distance,
        logical_qubits=best.properties[keys.LOGICAL_COMPUTE_QUBITS],
        t_factories=factories,
        assumptions=tuple(assumptions),
        magic_states=supply if factories else "none",
        error=best.error * slices,
        t_per_rotation=per_rotation or None,
        hardware=device.name,
        cycle_time=device.cycle_time,
        reaction_time=device.reaction_time,
        error_rate=device.error_rate,
        factory=device.factory,
    )


class _Machine(NamedTuple):
    supply: str
    distance: int
    t_per_rotation: int
    entry: Any
    """The estimator's result, whose times are at the cycle of the preset's `timing`."""


def _awaiting_reactions(
    search: Callable[[list[int], float], list[_Machine]], gates: dict[str, int], device: Hardware
) -> list[_Machine]:
    """Where a step of d cycles is shorter than the reaction time, the qubits idle, and err."""
    unhindered = search(_DISTANCES, 1.0)
    reaction = device.reaction_time / device.cycle_time
    machines = [each for each in unhindered if each.distance >= reaction]
    if len(machines) == len(unhindered):
        return machines
    least = min(unhindered, key=lambda each: each.distance)
    # Each T gate and each measurement takes one step, those of a rotation's synthesis too.
    in_toffolis = _STEPS_PER_TOFFOLI * gates.get("CCX", 0)
    others = sum(gates.values()) - gates.get("CCX", 0) + gates.get("RZ", 0) * least.t_per_rotation
    share = in_toffolis / (in_toffolis + others)
    # The two least distances that suffice are the only ones worth having.
    found = 0
    for distance in _DISTANCES[_DISTANCES.index(least.distance) :]:
        toffoli, other = (max(reaction / (n * distance), 1) for n in (_STEPS_PER_TOFFOLI, 1))
        more = search([distance], share * toffoli + (1 - share) * other)
        machines, found = machines + more, found + bool(more)
        if found == 2:
            break
    return machines


def _machines(
    qre: Any,
    qubits: int,
    gates: dict[str, int],
    device: Hardware,
    budget: float,
    distances: list[int],
    slower: float,
) -> list[_Machine]:
    """The estimator's best trades of qubits against time, for each supply of magic states."""
    models = require("qdk.qre.models", "estimate")
    keys = require("qdk.qre.property_keys", "estimate")

    class InTurn(qre.Application):
        def get_trace(self, parameters: None = None) -> Any:
            trace = qre.Trace(max(qubits, 3) if "CCX" in gates else qubits)
            for name, count in gates.items():
                operands = ([0, 1, 2] if name == "CCX" else [0]), [1.0] * (name == "RZ")
                trace.add_block(count).add_operation(getattr(qre.instruction_ids, name), *operands)
            return trace

    architecture = models.GateBased(
        error_rate=device.error_rate,
        gate_time=device.timing.gate_ns,
        measurement_time=device.timing.measurement_ns,
    )
    code, cultivated = models.SurfaceCode.q(distance=distances), models.GSJ24Factory.q()
    inner_code = models.SurfaceCode.q(distance=_FACTORY_DISTANCES)
    distilled = models.Litinski19Factory.q() + models.RoundBasedFactory.q(
        code_query=inner_code, use_cache=False
    )
    supplies = {"cultivation": (cultivated, False), "distillation": (distilled, False)}
    if "CCX" in gates:
        ccz = models.GSJ24CCXFactory.q(source=code * cultivated)
        supplies["ccz"] = ccz, True
    found = []
    for supply, (factory, ccz_states) in supplies.items():
        if device.factory not in ("best", supply):
            continue
        lengths = _T_PER_ROTATION if "RZ" in gates else _T_PER_ROTATION[:1]
        layout = qre.PSSPC.q(num_ts_per_rotation=lengths, ccx_magic_states=ccz_states)
        # Where a supply is too noisy for the budget, the estimator prints why.
        with contextlib.redirect_stdout(io.StringIO()):
            table = qre.estimate(
                InTurn(),
                architecture,
                code * factory,
                layout * qre.LatticeSurgery.q(slow_down_factor=slower),
                max_error=budget,
            )
        for entry in table:
            surgery = entry.source[qre.instruction_ids.LATTICE_SURGERY].instruction
            length = entry.properties[keys.NUM_TS_PER_ROTATION] if "RZ" in gates else 0
            found.append(_Machine(_SUPPLIES[supply], surgery[keys.DISTANCE], length, entry))
    return found
