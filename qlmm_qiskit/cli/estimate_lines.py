"""What `probability`, `mean` and `count` print of an estimate."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.options import probability
from qlmm_qiskit.cli.terminal import DONE, NO_ANSWER, Result
from qlmm_qiskit.cli.wording import row

if TYPE_CHECKING:
    from qlmm_qiskit.estimation.error_terms import Errors
    from qlmm_qiskit.estimation.estimate_cost import EstimateCost
    from qlmm_qiskit.estimation.estimates import Mean, Probability
    from qlmm_qiskit.oracle import Oracle

Coverage = Annotated[float, probability("The chance that the bounds hold.")]
_NO_SPEED_UP = wording.NO_SPEED_UP.replace("search", "estimate")
_FROM_A_SAMPLE = (
    "The grid is too large to sweep, so the shots are simulated from what the gates mark among "
    "random candidates. That is no speed-up."
)


def estimate_result(oracle: "Oracle", found: "Probability | Mean", answer: str) -> Result:
    """`answer` is the first line, which says what was estimated."""
    from qlmm_qiskit.estimation.estimate_cost import verdict

    basis, about = wording.basis(oracle, found.verification)
    lines = wording.heading(oracle)
    if found.bounds:
        ends = " to ".join(found.shown_ends(found.bounds))
        lines.append(row("Bounds", f"{ends}, with every error term, {_sure(found.confidence)}"))
    lines.append(answer)
    work = f"{wording.plural(found.oracle_calls, 'oracle call')} in {found.shots:,} shots"
    cost = [row("Estimate", f"{work}; {found.toffoli:,} Toffolis")]
    if found.interval and found.errors and found.classical_samples:
        low, high = found.shown_interval
        lines.append(row("Interval", f"{low} to {high}, for what the gates give on the grid"))
        if found.sampled:
            among = f"the gates ran on {found.sampled:,} random candidates"
            lines.append(row("Sampled", f"{among}; that adds {found.errors.sampling:.3g} to it"))
        lines += [*_errors(found.errors), *(row("Advice", each) for each in found.advice)]
        samples = wording.plural(found.classical_samples, "sample")
        cost += [
            row("Classical", f"{samples} for the same precision, {found.precision:g}"),
            row("", verdict(found.oracle_calls, found.classical_samples, basis["candidates"])),
        ]
    data: dict[str, Any] = {"bounds": found.bounds}
    data |= {key: each for key, each in vars(found).items() if key != "verification"}
    note = _FROM_A_SAMPLE if found.sampled else _NO_SPEED_UP
    data |= {
        "errors": found.errors and asdict(found.errors),
        "progress": [look._asdict() for look in found.progress],
        **basis,
        "qubits": oracle.num_qubits,
        "note": note,
    }
    lines += [*cost, *about, "", note]
    return Result(data, lines, DONE if found.interval else NO_ANSWER)


def cost_lines(cost: "EstimateCost") -> list[str]:
    even = cost.break_even_precision
    ahead = f"from precision {even:g}" if even else "at no precision down to 1e-06"
    lines = [
        row("Calls", f"{cost.expected_calls:,.0f} on average, for a probability near one half"),
        row("In all", f"{cost.toffoli:,} Toffolis"),
        row("Classical", wording.plural(cost.classical_samples, "sample")),
        row("Break-even", f"fewer calls than samples, {ahead}"),
    ]
    return [
        f"The whole estimate of a probability to {cost.precision:g}, {_sure(cost.confidence)}",
        *(f"  {line}" for line in [*lines, cost.verdict]),
    ]


def _sure(confidence: float) -> str:
    return f"at {100 * confidence:.12g}% confidence"


def _errors(errors: "Errors") -> list[str]:
    borderline = f"{100 * errors.borderline:.3g}% of the candidates are borderline"
    lines = [row("Tolerance", f"may add {errors.tolerance:.3g} either way; {borderline}")]
    if errors.escaped:
        share = f"{100 * errors.escaped:.3g}% of the candidates"
        lines.append(row("Escaped", f"{share} leave their range; all of them fail a condition"))
    else:
        lines.append(row("Escaped", "no candidate leaves its range while it matters"))
    if errors.tails:
        share = f"{100 * errors.tails:.3g}% of the distributions"
        beyond = f"{share} lies beyond the grid's outermost values"
        lines += [
            row("Tails", f"{_moves(*errors.tail_shift)}; {beyond}"),
            row("Grid", f"{_moves(*errors.grid_shift)}, for what lies between its values"),
        ]
    return lines


def _moves(down: float, up: float) -> str:
    ends = (each * (each > 1e-9 * min(max(down, up), 1)) for each in (down, up))
    less, more = (f"{each:.3g}" if each < math.inf else "any amount" for each in ends)
    return f"may add {more} either way" if less == more else f"may add {more} or take {less} away"
