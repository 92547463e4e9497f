from functools import cache

import pytest

from qlmm_qiskit import InputError, Problem, compile_oracle, verify
from qlmm_qiskit.oracle.schedule import fewest_steps
from tests.oracle.test_construction import FLOATS, check_closed_forms
from tests.oracles import decay, marked


@pytest.mark.parametrize("free", [7, 10, 13, 17, 30])
def test_the_schedule_is_the_cheapest_of_all_that_fit(free):
    size, steps = 3, 30

    @cache
    def hop(n, room):
        if n <= room:
            return 2 * n
        splits = range(1, n) if room >= size else ()
        return min((2 * hop(j, room - size) + hop(n - j, room - size) for j in splits), default=1e9)

    @cache
    def run(n, room):
        if n <= room:
            return n
        splits = range(1, n) if room >= size else ()
        return min((hop(j, room - size) + run(n - j, room - size) for j in splits), default=1e9)

    schedule = fewest_steps(steps, free, size, lambda n: n)
    if run(steps, free) >= 1e9:
        assert schedule is None
    else:
        assert schedule.applications == run(steps, free)
        assert max(each.checkpoints * size + each.steps for each in schedule.passes) <= free
        assert schedule.tail + sum(each.steps for each in schedule.hops) == steps


def driven(**design):
    """Time dependence, a peak and an event, which recomputation must neither skip nor repeat."""
    goal = {"maximize": "peak(t*x)", "until": "x < 0.3", "always": ["x < 1.1"]}
    document = decay(goal, **design).document
    return Problem(**document | {"equations": ["x' = -a*x + t/5"]})


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [{"steps": 500}, {"steps": 900, "alpha": [-0.75, -0.25]}, FLOATS | {"steps": 120}],
    ids=["halving", "packed", "floats"],
)
def test_checkpoints_meet_the_cap_and_change_no_result(design):
    design = {"formats": {"x": {"bits": 17}}} | design
    whole = compile_oracle(driven(**design))
    with pytest.raises(InputError, match="smallest cap that works") as refusal:
        compile_oracle(driven(**design, max_qubits=60))
    smallest = whole.footprint.smallest_cap
    assert f"is {smallest} qubits" in str(refusal.value)
    with pytest.raises(InputError, match="smallest cap"):
        compile_oracle(driven(**design, max_qubits=smallest - 1))

    toffolis = [whole.footprint.cost.toffoli]
    for cap in (whole.num_qubits - 1, smallest):
        oracle = compile_oracle(driven(**design, max_qubits=cap))
        assert oracle.num_qubits <= cap
        assert verify(oracle).ok
        assert verify(oracle).max_error == pytest.approx(verify(whole).max_error, abs=1e-3)
        assert marked(oracle.circuit(0.16)) == marked(whole.circuit(0.16)) != set()
        check_closed_forms(oracle)
        toffolis.append(oracle.footprint.cost.toffoli)
    assert toffolis == sorted(set(toffolis))
