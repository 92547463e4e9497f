"""Tables of costs for a paper: one oracle by part, or several oracles side by side."""

from collections.abc import Callable, Mapping, Sequence

from qlmm_qiskit.backends.units import spoken_time
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle_costs import OracleResources
from qlmm_qiskit.oracle_costs.whole_search import QUANTILE, search_calls
from qlmm_qiskit.report.attribution import method_of, order_of, version
from qlmm_qiskit.report.table_formats import Cell, Row, Table
from qlmm_qiskit.resources import Resources, count_circuit
from qlmm_qiskit.verification.basis import basis_of

_CALL = {
    "qubits": "Qubits",
    "gates": "Gates",
    "toffoli": "Toffolis",
    "rotations": "Rotations",
    "t_count": "T gates",
    "depth": "Depth",
}
_SIDE_BY_SIDE = {
    "qubits": "Qubits",
    "toffoli": "Toffolis",
    "depth": "Depth",
    "steps": "Steps",
    "order": "Order",
    "search_toffoli_mean": "Search, mean",
    "search_toffoli_at_quantile": f"Search, {QUANTILE:.0%}",
}
_PHYSICAL = "physical_qubits", "seconds", "code_distance", "cycle_time", "reaction_time"


def parts_table(oracle: Oracle, found: OracleResources) -> Table:
    facts = _facts(oracle, found, found.search.confidence)
    notes = [
        f"Costs are of one oracle call, uncomputation included, in the gates {facts['basis']}. "
        f"A Toffoli is 7 T gates, and a rotation is synthesised to {found.synthesis_error:g}. "
        "Parts overlap, so their qubits and depths need not add up.",
        f"A whole search of {facts['candidates']:,} candidates takes "
        f"{facts['search_calls_mean']:,.0f} calls and {facts['search_toffoli_mean']:,} Toffolis on "
        f"average; {QUANTILE:.0%} of searches end within {facts['search_calls_at_quantile']:,} "
        f"calls and {facts['search_toffoli_at_quantile']:,} Toffolis. {_assuming(oracle, facts)}",
    ]
    if machine := found.search.physical:
        facts |= {key: getattr(machine, key) for key in (*_PHYSICAL, "error_rate", "magic_states")}
        notes.append(
            f"The mean search takes {machine.physical_qubits:,} physical qubits for "
            f"{spoken_time(machine.seconds)}, at code distance {machine.code_distance}. "
            f"Assumed: {'; '.join(machine.assumptions)}."
        )
    rows = [
        {"part": name, **{key: getattr(part, key) for key in _CALL}, **facts}
        for name, part in [*found.parts.items(), ("total", found)]
    ]
    return Table(_title(oracle), rows, {"part": "Part", **_CALL}, [*notes, *_sources([facts])])


def design_row(oracle: Oracle, confidence: float = 0.99) -> dict[str, Cell]:
    call = count_circuit(oracle.circuit())
    return {key: getattr(call, key) for key in _CALL} | _facts(oracle, call, confidence)


def designs_table(
    oracle: Oracle,
    rows: Sequence[Row],
    first: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
) -> Table:
    """Of rows from `design_row`, for this oracle's problem. `first` heads the leading columns."""
    numbered = [{"design": number, **row} for number, row in enumerate(rows, 1)]
    note = (
        "Qubits, Toffolis and depth are of one oracle call, uncomputation included. The last two "
        f"columns are the Toffolis of a whole search: their mean and their {QUANTILE:.0%} "
        f"quantile. {_assuming(oracle, rows[0])}"
    )
    headings = {"design": "No.", **(first or {}), **_SIDE_BY_SIDE}
    return Table(_title(oracle), numbered, headings, [note, *notes, *_sources(rows)])


def _title(oracle: Oracle) -> str:
    return oracle.problem.title.strip() or "The cost of the oracle"


def _facts(oracle: Oracle, call: Resources, confidence: float) -> dict[str, Cell]:
    design, model = oracle.design, oracle.problem.model
    mean, unlucky = search_calls(oracle, confidence)
    return {
        "candidates": model.grid.count,
        "tolerance": model.goal.tolerance,
        "steps": design.steps,
        "order": order_of(design),
        "confidence": confidence,
        "quantile": QUANTILE,
        "search_calls_mean": mean,
        "search_calls_at_quantile": unlucky,
        "search_toffoli_mean": round(mean * call.toffoli),
        "search_toffoli_at_quantile": unlucky * call.toffoli,
        "method": method_of(oracle),
        "numbers": design.numbers,
        "adders": design.adders,
        "uncompute": "measure" if design.measured else "unitary",
        "basis": " ".join(call.basis),
        "synthesis_error": call.synthesis_error,
        "assurance": basis_of(oracle).assurance or "unchecked",
        "fingerprint": oracle.fingerprint,
        "version": version(),
    }


def _assuming(oracle: Oracle, facts: Row) -> str:
    feasible = "every candidate" if oracle.blocks.objective else "exactly one candidate"
    return f"That is for {100 * facts['confidence']:.12g}% confidence, if {feasible} is feasible."


def _sources(rows: Sequence[Row]) -> list[str]:
    """Each fact once, with the rows that it holds for unless it holds for all."""

    def grouped(label: str, text: Callable[[Row], str]) -> list[str]:
        numbers: dict[str, list[str]] = {}
        for number, row in enumerate(rows, 1):
            numbers.setdefault(text(row), []).append(str(number))
        return [
            f"{label}{(' of no. ' + ', '.join(own)) * (len(numbers) > 1)}: {each}."
            for each, own in numbers.items()
        ]

    arithmetic = "{numbers} numbers, {adders} adders, uncompute = {uncompute}"
    return [
        *grouped("Problem", "{candidates:,} candidates, tolerance {tolerance:g}".format_map),
        *grouped("Method", "{method}".format_map),
        *grouped("Arithmetic", arithmetic.format_map),
        *grouped("Assurance", "{assurance}".format_map),
        *grouped("Fingerprint", "{fingerprint}".format_map),
        f"Made by qlmm-qiskit {version()}. Multistep coefficients are listed oldest first.",
    ]
