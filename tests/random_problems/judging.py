"""Hold an oracle's exported flags to the tolerance promise."""

import numpy as np

from qlmm_qiskit import Problem, Simulator, compile_oracle, load
from tests.oracles import marked
from tests.random_problems.truth import TOLERANCE

# The truth is read on a fine grid of times, which adds a little error of its own.
SLACK = 1.05 * TOLERANCE


def compiled(draw, folder):
    """By way of a saved problem and then a pinned one, as a published oracle is."""
    Problem(**draw.document).save(folder / "drawn.toml")
    compile_oracle(load(folder / "drawn.toml")).pinned_problem().save(folder / "pinned.toml")
    return compile_oracle(load(folder / "pinned.toml"))


def _flagged(circuit, indices):
    """Of the whole register if it is small, and else of these candidates."""
    places = {each.name: tuple(circuit.find_bit(q).index for q in each) for each in circuit.qregs}
    if (bits := len(places["candidate"])) <= 20:
        return {index % (1 << bits) for index in marked(circuit)}
    run = Simulator(circuit).run({places["candidate"]: indices})
    assert run.zero(places["work"]).all()
    return set(indices[run.read(places["flag"]) == 1].tolist())


def judge(draw, oracle):
    """How many decisions the promise binds, and a line for each threshold that breaks it."""
    sign = -1 if "maximize" in draw.document["goal"] else 1
    feasible = draw.margin > SLACK
    ranked = np.sort(draw.objective[feasible] if feasible.any() else draw.objective)
    # Those near the ends set apart a single candidate that a narrow feature has moved.
    thresholds = [ranked[:2].mean(), np.median(ranked), ranked[-2:].mean()]
    bound, breaches = 0, []
    for threshold in [None, *map(float, thresholds)]:
        flagged = _flagged(oracle.circuit(threshold), draw.indices)
        gain = np.inf if threshold is None else sign * (threshold - draw.objective)
        gain = np.where(np.isnan(draw.margin), 0, gain)
        must = set(draw.indices[(gain > SLACK) & feasible].tolist())
        may = set(draw.indices[~((gain < -SLACK) | (draw.margin < -SLACK))].tolist())
        bound += len(must) + len(draw.indices) - len(may)
        if not must <= flagged <= may:
            missed, extra = sorted(must - flagged), sorted(flagged - may)
            breaches.append(f"at {threshold!r}, missed {missed[:8]} and marked {extra[:8]}")
    return bound, breaches
