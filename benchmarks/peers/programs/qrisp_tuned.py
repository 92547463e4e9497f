"""The spring's whole oracle by Euler's method, tuned in Qrisp with its Gidney adder.

The step is a power of two, so products are shifts. x is updated in place, each step keeps only the
old v, and the damping c = 3 + 2i takes one add-or-subtract row for each bit of i.
"""

import json
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import qrisp
from scipy.linalg import expm

_END, _STIFFNESS, _CANDIDATES = 1.4, 40, 16
_THRESHOLD = 2.0**-9
# x is held within ±2^-3, and v within ±2.
_X_RANGE, _V_RANGE = -3, 1

Gate = tuple[str, tuple[int, ...]]


def _add(source: Any, shift: int, target: Any) -> None:
    """target += source/2^shift, signed and rounded."""
    extension = qrisp.QuantumVariable(shift)
    qrisp.cx(source[-1], extension)
    qrisp.gidney_adder(source[shift:] + extension[:], target, c_in=source[shift - 1])
    qrisp.cx(source[-1], extension)
    extension.delete()


def _step(bits: int, shift: int, counter_bits: int) -> Any:
    index, x, v, new, counter = _registers(4, bits, bits, bits, counter_bits)
    gap = _V_RANGE - _X_RANGE
    # Subtracting is adding to the complement, and c = 16 + 2 + Σ ±2^j.
    qrisp.cx(v, new)
    qrisp.x(new)
    for source, places in ((x, 5 - gap), (x, 3 - gap), (v, 4), (v, 1)):
        _add(source, shift - places, new)
    qrisp.x(new)
    for place in range(4):
        qrisp.cx(index[place], new)
        _add(v, shift - place, new)
        qrisp.cx(index[place], new)
    _add(v, shift - gap, x)
    qrisp.gidney_adder([x[-1]], counter)
    return _as_gate(index.qs)


def _mark(bits: int, counter_bits: int) -> Any:
    """Flip the flag if x was never negative and ends below the threshold, a power of two."""
    x, counter, flag = _registers(bits, counter_bits, 1)
    zeros = x[bits - 1 - _X_RANGE + int(np.log2(_THRESHOLD)) :] + counter[:]
    chain = qrisp.QuantumVariable(len(zeros) - 1)
    links = list(zip([zeros[0], *chain[:-1]], zeros[1:], chain[:], strict=True))
    qrisp.x(zeros)
    for first, second, both in links:
        qrisp.mcx([first, second], both, method="gidney")
    qrisp.cx(chain[-1], flag)
    for first, second, both in links[::-1]:
        qrisp.mcx([first, second], both, method="gidney_inv")
    qrisp.x(zeros)
    chain.delete()
    return _as_gate(x.qs)


def _registers(*widths: int) -> list[Any]:
    session = qrisp.QuantumSession()
    registers = [qrisp.QuantumVariable(width, qs=session) for width in widths]
    # The compiler would borrow qubits that no gate has touched yet, taking them for zero.
    inputs = qrisp.Operation("inputs", sum(widths))
    inputs.permeability = dict.fromkeys(range(sum(widths)), False)
    session.append(inputs, list(session.qubits))
    return registers


def _as_gate(session: Any) -> Any:
    """Compiling reuses the work qubits, and puts them after the registers."""
    circuit = session.compile(cancel_qfts=False, disable_uncomputation=True)
    circuit.data = [each for each in circuit.data if each.op.name != "inputs"]
    return circuit.to_gate()


def _flat(operation: Any, qubits: Sequence[int]) -> Iterator[Gate]:
    if operation.name in ("x", "cx") or "gidney_mcx" in operation.name:
        yield operation.name, tuple(qubits)
    elif operation.name not in ("qb_alloc", "qb_dealloc"):
        wires = dict(zip(operation.definition.qubits, qubits, strict=True))
        for each in operation.definition.data:
            yield from _flat(each.op, [wires[qubit] for qubit in each.qubits])


@cache
def _gates(operation: Any) -> list[Gate]:
    return list(_flat(operation, range(operation.num_qubits)))


class _Oracle:
    def __init__(self, bits: int, shift: int) -> None:
        self.bits, self.step, self.steps = bits, 2.0**-shift, int(_END * 2**shift)
        counter_bits = self.steps.bit_length()
        step, mark = _step(bits, shift, counter_bits), _mark(bits, counter_bits)
        self.width = 0
        self.index, self.flag, self.x = self._take(4), self._take(1), self._take(bits)
        counter, self.v = self._take(counter_bits), self._take(bits)
        work = self._take(step.num_qubits - 4 - 3 * bits - counter_bits)
        forward, old = [(qrisp.XGate(), [self.v[bits - 1 - _V_RANGE]])], self.v
        for _ in range(self.steps):
            new = self._take(bits)
            forward.append((step, self.index + self.x + old + new + counter + work))
            old = new
        inverse = step.inverse()
        backward = [(inverse if part is step else part, wires) for part, wires in forward[::-1]]
        marking = (self.x + counter + self.flag + work)[: mark.num_qubits]
        self.parts = [*forward, (mark, marking), *backward]

    def _take(self, count: int) -> list[int]:
        self.width += count
        return list(range(self.width - count, self.width))

    def kinds(self) -> Counter[str]:
        total: Counter[str] = Counter()
        for part, uses in Counter(part for part, _ in self.parts).items():
            for name, _ in _gates(part):
                total[name] += uses
        return total

    def run(self) -> np.ndarray:
        """x at every step, from the gates, with one bit of an integer for each candidate."""
        start, ones = [0] * self.width, (1 << _CANDIDATES) - 1
        for place, qubit in enumerate(self.index):
            start[qubit] = sum((lane >> place & 1) << lane for lane in range(_CANDIDATES))
        state, rows = list(start), []
        for part, wires in self.parts:
            local = [state[wire] for wire in wires]
            for _, qubits in _gates(part):
                if len(qubits) == 3:
                    local[qubits[2]] ^= local[qubits[0]] & local[qubits[1]]
                else:
                    local[qubits[-1]] ^= local[qubits[0]] if len(qubits) == 2 else ones
            for wire, value in zip(wires, local, strict=True):
                state[wire] = value
            rows.append([state[qubit] for qubit in self.x])
        digits = np.array(rows[: self.steps + 1])[:, :, None] >> np.arange(_CANDIDATES) & 1
        weights = 2.0 ** (np.arange(self.bits) - self.bits + 1 + _X_RANGE)
        weights[-1] *= -1
        x = np.einsum("sbc,b->sc", digits, weights)
        marked = np.flatnonzero((x >= 0).all(axis=0) & (x[-1] < _THRESHOLD))
        start[self.flag[0]] = sum(1 << int(lane) for lane in marked)
        if state != start:
            sys.exit("wrong result: the flag is wrong or a qubit is not restored")
        return x

    def solution(self, *, exact: bool) -> np.ndarray:
        slopes = np.array([[[0, 1], [-_STIFFNESS, -3 - 2 * i]] for i in range(_CANDIDATES)])
        advance = expm(self.step * slopes) if exact else np.eye(2) + self.step * slopes
        states = [np.tile([[0.0], [1.0]], (_CANDIDATES, 1, 1))]
        for _ in range(self.steps):
            states.append(advance @ states[-1])
        return np.array(states)[:, :, 0, 0]


def _row(bits: int, shift: int) -> dict[str, Any]:
    began = time.process_time()
    oracle = _Oracle(bits, shift)
    kinds, seconds = oracle.kinds(), time.process_time() - began
    x = oracle.run()
    if abs(x - oracle.solution(exact=False)).max() > 2.0 ** (shift - bits - 2):
        sys.exit("wrong result: the gates do not follow Euler's method")
    errors = abs(x - oracle.solution(exact=True))
    ands = {name: count for name, count in kinds.items() if "gidney" in name}
    return {
        "steps": oracle.steps,
        "qubits": oracle.width,
        "gates": kinds.total(),
        "Toffolis": sum(ands.values()),
        "with measurement": sum(count for name, count in ands.items() if "inv" not in name),
        "error in x": errors.max(),
        "error in objective": errors[-1, (x >= 0).all(axis=0)].max(),
        "seconds": seconds,
    }


if __name__ == "__main__":
    sizes = json.load(sys.stdin)
    _step(16, 7, 4)  # The first use loads much of Qrisp and JAX.
    print(json.dumps([_row(bits, shift) for bits, shift in sizes]))
