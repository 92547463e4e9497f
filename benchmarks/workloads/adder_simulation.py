"""Gates a second on the same ripple-carry adders, with 16 candidates and with many."""

from benchmarks.peers.environments import run_program, version
from benchmarks.peers.toffoli_loop import toffoli_loop
from benchmarks.tables import Report, Row, Table, Target, Unmeasured, ratio
from qlmm_qiskit.arithmetic import Add
from qlmm_qiskit.backends.definitions import Hierarchy
from qlmm_qiskit.backends.rebuild import flat_circuit

_BITS, _FEW, _MANY = 32, 16, 2048
_RATE, _LANE_RATE = "gates a second", "gate-candidates a second"


def run() -> Report:
    work = one_round(_BITS)
    ours = _timed("qlmm-qiskit", None, "lanes", work, 1 << 14)
    peers = [
        _timed("kickmix", None, "kickmix", work, 1 << 14),
        _timed("Aer, matrix product state", None, "aer", work, 1 << 10),
        _timed(f"MQT DDSIM {version('ddsim')}", "ddsim", "ddsim", work, 1 << 10),
        _timed(f"Qrisp {version('qrisp')}, Boolean simulation", "qrisp", "qrisp", work, 1 << 18),
    ]
    many = [_timed("qlmm-qiskit", None, "lanes", work | {"candidates": _MANY}, 1 << 14)]
    many.append(_timed("kickmix", None, "kickmix", work | {"candidates": _MANY}, 1 << 14))
    try:
        loop = toffoli_loop(work["qubits"])
        many.append({"simulator": "C loop", "candidates": loop.lanes, _LANE_RATE: loop.rate})
    except Unmeasured as failure:
        many.append({"simulator": "C loop"} | failure.row)

    rates = [peer.get(_RATE, 0) for peer in peers]
    lead = ratio(ours.get(_RATE), max(rates)) if all(rates) else None
    note = (
        f"Rounds of `b += a; a += b` on {work['qubits']} qubits, with each place's qubits side by "
        "side. A gate counts once for all 16 candidates. Building and compiling are not timed, and "
        "every final state is checked. Qrisp runs its own adder of the same construction."
    )
    return Report(
        [
            Table(f"{_FEW} candidates", [ours, *peers], note),
            Table("Many candidates on one core", many, "The C loop runs Toffolis only."),
        ],
        [Target("gates a second over the fastest peer, 16 candidates", lead, "at least", 1)],
    )


def one_round(bits: int) -> Row:
    """Neighbours in the adder are neighbours in the order, as tensors and diagrams need."""
    adder = flat_circuit(Hierarchy(Add(bits).circuit()))
    a, b, carries = ([3 * place + offset for place in range(bits)] for offset in range(3))
    gates = []
    for wires in (a + b + carries, b + a + carries):
        for gate in adder.data:
            assert gate.name in ("x", "cx", "ccx")
            gates.append([wires[adder.find_bit(qubit).index] for qubit in gate.qubits])
    return {"qubits": 3 * bits - 1, "a": a, "b": b, "gates": gates, "candidates": _FEW}


def _timed(label: str, peer: str | None, simulator: str, work: Row, most_rounds: int) -> Row:
    row = {"simulator": label, "candidates": work["candidates"]}
    try:
        given = work | {"simulator": simulator, "most_rounds": most_rounds}
        found = run_program(peer, "adders", given)
    except Unmeasured as failure:
        return row | failure.row
    rate = found["gates"] / found["seconds"]
    return row | found | {_RATE: rate, _LANE_RATE: rate * work["candidates"]}
