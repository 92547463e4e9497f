"""Small circuits that uncompute by measurement, and kickmix as a judge of them."""

import kickmix
from qiskit.circuit import Barrier, CircuitInstruction

from qlmm_qiskit.arithmetic import Add, Fixed, FixedMultiply, LessThanConstant
from qlmm_qiskit.arithmetic.fixed.shrink import Halve
from qlmm_qiskit.circuit import Composite, Wiring
from qlmm_qiskit.circuit.measured_block import Measured
from qlmm_qiskit.circuit.measurements import ERASE_X, FEEDBACK, MEASURE_X
from qlmm_qiskit.circuit.pebbling import MeasuredCall


def toy_step(bits):
    """y <- floor(y/2) + a·b, through temporaries that nest; `odd` flips if a·b is odd."""
    wiring = Wiring(a=2, b=2, y=bits, dropped=1, odd=1)
    wiring.apply(Halve(bits), target=wiring["y"], dropped=wiring["dropped"])
    two, product = Fixed(2, signed=False), Fixed(4, signed=False)
    with wiring.temporaries() as outer:
        with wiring.temporaries() as inner:
            draft = wiring.take(4)
            wiring.apply(
                FixedMultiply(two, two, product), a=wiring["a"], b=wiring["b"], target=draft
            )
            with wiring.lasting():
                wiring.cx(draft[0], *wiring["odd"])
        term = wiring.take(4)
        wiring.apply(Add(4), source=draft, target=term)
        wiring.undo(inner)
    wiring.apply(Add(bits, 4), source=term, target=wiring["y"])
    wiring.undo(outer)
    return Composite("toy_step", wiring)


def toy_call(steps, bound=7):
    """Marks the candidates whose y ends below the bound."""
    wiring = Wiring(candidate=4, flag=1)
    a, b, y = wiring["candidate"][:2], wiring["candidate"][2:], wiring.take(6)
    wiring.copy(wiring["candidate"], y[:4])
    odd = wiring.take(1)
    for _ in range(steps):
        wiring.apply(toy_step(6), a=a, b=b, y=y, dropped=wiring.take(1), odd=odd)
    computed = len(wiring.entries)
    wiring.apply(LessThanConstant(6, bound), a=y, flag=wiring["flag"])
    return MeasuredCall(wiring, computed)


def toy_marks(steps, bound=7):
    def final(candidate):
        y = candidate
        for _ in range(steps):
            y = y // 2 + candidate % 4 * (candidate // 4)
        return y

    return [int(final(candidate) < bound) for candidate in range(16)]


def call_circuit(call, work):
    return call.netlist(call.plan(work), back="back", again="again").circuit("toy")


def opened(circuit, flat=None, qubits=None, clbits=None):
    """The same circuit with no measured block left whole."""
    flat = circuit.copy_empty_like() if flat is None else flat
    outer = [*(qubits or circuit.qubits), *(clbits or circuit.clbits)]
    place = dict(zip([*circuit.qubits, *circuit.clbits], outer, strict=True))
    for each in circuit.data:
        wires = [place[q] for q in each.qubits], [place[c] for c in each.clbits]
        if isinstance(each.operation, Measured):
            opened(each.operation.definition, flat, *wires)
        else:
            flat.append(each.operation, *wires)
    return flat


def without_correction(flat, place):
    faulty, each = flat.copy(), flat.data[place]
    if each.name == ERASE_X:
        faulty.data[place] = CircuitInstruction(FEEDBACK[MEASURE_X], each.qubits[-1:], each.clbits)
    else:
        faulty.data[place] = CircuitInstruction(Barrier(1), each.qubits[:1])
    return faulty


def run_in_kickmix(path, candidates, copies=8):
    """The file, and each candidate's flag, having seen clean qubits and no stray phase."""
    circuit = kickmix.Circuit.from_file(str(path))
    lanes = [*candidates] * copies
    simulator = kickmix.Simulator(len(lanes), seed=1)
    simulator.use_same_registers_as(circuit)
    for lane, candidate in enumerate(lanes):
        simulator.write_within_shot("candidate", lane, candidate)
    simulator.do(circuit)
    assert not simulator.read_phase_flipped_across_shots().any()
    assert not simulator.read_across_shots("work").any()
    assert [simulator.read_within_shot("candidate", k, out=int) for k in range(len(lanes))] == lanes
    flags = [simulator.read_within_shot("flag", lane, out=int) for lane in range(len(lanes))]
    assert flags == flags[: len(candidates)] * copies
    return circuit, flags[: len(candidates)]
