"""The page's figures: each plot as an embedded image, with a caption that says what it shows."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from matplotlib.figure import Figure

from qlmm_qiskit import progress
from qlmm_qiskit.design.pareto import fronts
from qlmm_qiskit.errors import InputError, VerificationError
from qlmm_qiskit.estimation.estimates import Mean, Probability
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.report import plots
from qlmm_qiskit.report.figure_files import rendered
from qlmm_qiskit.report.plots.candidates import (
    MOST_OF_A_PIECE,
    MOST_ON_A_CURVE,
    MOST_ON_A_SIDE,
    is_map,
    swept,
)
from qlmm_qiskit.report.plots.canvas import pieces
from qlmm_qiskit.report.residuals import residuals
from qlmm_qiskit.search.answer import Answer

Estimates = dict[str, Probability | Mean]
"""By the name that the page gives each."""

_FRONT = "Qubits against depth and Toffolis"


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    source: str | None = None
    """A data URI; with none, the caption says why."""


def pictures(
    oracle: Oracle, answer: Answer | None, estimates: Estimates, front: bool
) -> dict[str, Picture]:
    drawn = {
        "objective": _drawn(
            "Objective against candidate" if oracle.blocks.objective else "Feasible candidates",
            _objective_caption(oracle, answer),
            lambda: plots.objective(oracle, answer),
        ),
        "trajectories": _drawn(
            "Trajectories",
            "Each state as its qubits hold it after every step, for a spread of candidates, each "
            "up to its end.",
            lambda: plots.trajectories(oracle, answer),
        ),
        "errors": _drawn(
            "Errors of the classical and the quantum method",
            "Distance from the reference solution, over the steps. Both use the same method and "
            "step, so they differ only by the registers' rounding. A box holds the middle half, "
            "and whiskers reach the extremes.",
            lambda: plots.errors(oracle, answer),
        ),
        "oracle": _drawn(
            "The oracle",
            "Its parts in order. A dot marks each register that a part acts on.",
            lambda: plots.oracle_diagram(oracle),
        ),
        "step": _drawn(
            "One step",
            "The blocks of the step that is used most. A dagger marks an inverse.",
            lambda: plots.step_diagram(oracle),
        ),
        "live": _drawn(
            "Live qubits",
            "Garbage builds up through the steps, and uncomputation clears it.",
            lambda: plots.live_qubits(oracle),
        ),
        "front": Picture(_FRONT, "Left out on request."),
    }
    if front:
        drawn["front"] = _drawn(
            _FRONT,
            "Designs for the same problem that no other beats on both counts, keeping whatever "
            "the problem pins. The narrowest may recompute steps.",
            lambda: _fronts(oracle),
        )
    if answer and answer.simulated:
        drawn["progress"] = _drawn(
            "Progress of the search",
            "Every Grover iteration and every check of a measured candidate is one call. The "
            "search stops when it is unlikely that more calls would change its answer.",
            lambda: plots.search_progress(oracle, answer),
        )
    if answer and answer.best:
        drawn |= _of_the_answer(oracle, answer)
    return drawn | _of_the_estimates(oracle, estimates)


def _fronts(oracle: Oracle) -> Figure:
    found = fronts(oracle)
    return plots.qubits_against_depth(oracle, found["depth"], toffoli_front=found["toffoli"])


def _of_the_answer(oracle: Oracle, answer: Answer) -> dict[str, Picture]:
    drawn = {}
    if residuals(oracle.problem.model):
        drawn["fit"] = _drawn(
            "The fit against its data",
            "Dots are the rows that the goal sums over. The curve is what it compares with them, "
            "from the answer's registers after every step.",
            lambda: plots.fit(oracle, answer),
        )
    if pieces(oracle):
        drawn["input"] = _drawn(
            "The best input" if oracle.blocks.objective else "A feasible input",
            "The answer's value on each stretch of time.",
            lambda: plots.best_input(oracle, answer),
        )
    return drawn


def _of_the_estimates(oracle: Oracle, estimates: Estimates) -> dict[str, Picture]:
    drawn = {}
    for name, estimate in estimates.items():
        if isinstance(estimate, Mean):
            drawn["distribution"] = _drawn(
                "Distribution of the objective",
                "The objective as the gates compute it, over "
                + ("random feasible candidates" if estimate.sampled else "every feasible candidate")
                + ". The estimates learn only from measurements, and never see these values.",
                partial(plots.distribution, oracle, estimate),
            )
        drawn[name] = _drawn(
            f"{name}: the interval as it narrows",
            "Each look follows more shots or more iterations a shot. With the stated confidence, "
            "all of these intervals hold at once.",
            partial(plots.narrowing, estimate),
        )
    return drawn


def _drawn(title: str, caption: str, plot: Callable[[], Figure]) -> Picture:
    progress.report("Drawing the plots")
    try:
        encoded = base64.b64encode(rendered(plot)).decode()
    except (InputError, VerificationError) as error:
        return Picture(title, f"Not drawn, because {error}")
    return Picture(title, caption, f"data:image/svg+xml;base64,{encoded}")


def _objective_caption(oracle: Oracle, answer: Answer | None) -> str:
    places, parameters = swept(oracle), oracle.problem.model.grid.parameters
    if is_map(oracle):
        most, sentences = MOST_ON_A_SIDE, ["Each cell is one candidate, as the gates judge it."]
    elif oracle.blocks.objective:
        most = MOST_ON_A_CURVE
        sentences = [
            "Dots are the values that the gates compare with the threshold. A candidate that they "
            "rule out is a cross on the reference curve."
        ]
    else:
        most = MOST_ON_A_CURVE
        sentences = [
            "The conditions truly hold where the curve is above zero. Dots and crosses are the "
            "gates' decisions."
        ]
    centre = "the answer" if answer and answer.best else "the middle of the grid"
    if len(places) + len(pieces(oracle)) > 1 and not is_map(oracle):
        sentences.append(f"Each panel varies one parameter, with the others held at {centre}.")
    if pieces(oracle):
        sentences.append(
            f"An input is changed from {centre} in one piece at a time, to up to "
            f"{MOST_OF_A_PIECE} of its values."
        )
    if any(parameters[place].count > most for place in places):
        sentences.append(f"A parameter with more than {most} values is sampled evenly.")
    return " ".join(sentences)
