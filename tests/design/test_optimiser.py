import numpy as np
import pytest

from qlmm_qiskit import InputError, Problem, compile_oracle, find_best, load, pareto_front, verify
from qlmm_qiskit.backends.export import dumps_qasm
from qlmm_qiskit.design import compiler
from tests.oracles import decay, example


def free(goal=None, changes=None, **design):
    unpinned = {"steps": None, "alpha": None, "formats": None}
    return Problem(**decay(goal, **unpinned | design).document | (changes or {}))


@pytest.mark.slow
@pytest.mark.parametrize("numbers", ["fixed", "float"])
def test_the_same_input_gives_the_same_design_and_its_file_the_same_circuit(numbers, tmp_path):
    first, second = (compile_oracle(free(numbers=numbers)) for _ in range(2))
    first.pinned_problem().save(tmp_path / "pinned.toml")
    rebuilt = compile_oracle(load(tmp_path / "pinned.toml"))
    assert first.design == second.design == rebuilt.design
    assert rebuilt.provenance.status == "pinned"
    assert dumps_qasm(rebuilt.circuit(0.3)) == dumps_qasm(first.circuit(0.3))


@pytest.mark.slow
def test_a_design_with_a_method_for_each_state_rebuilds_too():
    oracle = compile_oracle(example("ballistic"), k=2)
    assert {method.k for method in oracle.design.methods} == {1, 2}
    assert compile_oracle(oracle.pinned_problem()).design == oracle.design


def test_a_design_is_not_solved_twice(monkeypatch, tmp_path):
    monkeypatch.setenv("QLMM_CACHE_DIR", str(tmp_path))
    first = compile_oracle(free(k=2))
    with monkeypatch.context() as patch:
        patch.delattr(compiler, "_optimised")
        again = compile_oracle(free(k=2))
    assert (again.design, again.provenance) == (first.design, first.provenance)
    (entry,) = (tmp_path / "designs").iterdir()
    entry.write_text('{"design": 3')
    assert compile_oracle(free(k=2)).design == first.design


@pytest.mark.slow
@pytest.mark.parametrize(
    "pins",
    [
        {"k": 4},
        {"steps": 77},
        {"history": "sums", "functions": "fused", "latches": "raw"},
        {"step": 0.03},
        {"alpha": [-0.5, -0.7427, 0.2427]},
        {"startup": "rk4", "workspace": "fast", "guard_bits": 2, "cut_bits": 0},
        {"formats": {"x": {"bits": 19, "offset": 0.25}}},
        {"numbers": "float", "formats": {"x": {"exponent": 4, "margin": 2, "bias": 7.5}}},
    ],
    ids=lambda pins: "-".join(pins),
)
def test_what_is_pinned_stays_pinned(pins):
    oracle = compile_oracle(free(**pins))
    table = oracle.pinned_problem().document["design"]
    assert verify(oracle).ok
    assert pins.get("formats", {"x": {}})["x"].items() <= table["formats"]["x"].items()
    assert all(table[key] == value for key, value in pins.items() if key != "formats")


def test_a_chosen_step_lands_on_the_end_and_respects_the_largest_step():
    design = compile_oracle(free(max_step=0.013)).design
    assert design.step * design.steps == pytest.approx(1, rel=1e-15)
    assert design.step <= 0.013


@pytest.mark.slow
def test_a_tighter_tolerance_costs_more_and_is_kept():
    loose, tight = (
        compile_oracle(free({"minimize": "x", "tolerance": each})) for each in (1e-2, 1e-5)
    )
    assert loose.num_qubits < tight.num_qubits
    assert verify(tight).objective_error <= 1e-5 < verify(loose).objective_error <= 1e-2


@pytest.mark.slow
def test_the_chosen_method_is_absolutely_stable():
    design = compile_oracle(example("spring_damper"), k=3).design
    # The stiffest spring has λ = -31.7, and the least damped -1.5 ± 6.1i.
    for rate in (-31.74, -1.5 + 6.14j):
        slopes = np.array(design.multistep.beta, float) * design.step * rate
        polynomial = [1, *(np.array(design.multistep.alpha, float) - slopes)[::-1]]
        assert np.abs(np.roots(polynomial)).max() <= 1


@pytest.mark.parametrize("numbers", ["fixed", "float"])
def test_a_pinned_local_error_is_met_as_the_paper_states_it(numbers):
    oracles = [
        compile_oracle(free(numbers=numbers, local_error=e, alpha=[-0.5, -0.5]))
        for e in (1e-3, 1e-4)
    ]
    for oracle, epsilon in zip(oracles, (1e-3, 1e-4), strict=True):
        design = oracle.design
        # This method's error constant is 1/4, and |x''| is at most 2.5².
        assert design.formats[0].resolution / 2 + design.step**2 * 2.5**2 / 4 <= epsilon
        assert oracle.provenance.status == "optimal"
    assert oracles[0].num_qubits < oracles[1].num_qubits


def test_optimal_is_not_claimed_for_a_method_chosen_by_estimate():
    provenance = compile_oracle(free()).provenance
    assert (provenance.status, provenance.gap) == ("feasible", 0)
    assert provenance.sampling.startswith("every one of the 5 candidates")


@pytest.mark.slow
def test_a_cap_forces_recomputation_and_the_smallest_cap_works():
    problem = free(steps=400, alpha=[-0.5, -0.5])
    single_pass = compile_oracle(problem)
    assert not single_pass.footprint.schedule.hops
    with pytest.raises(InputError, match="max_qubits = 40 cannot be met") as refusal:
        compile_oracle(problem, max_qubits=40)
    smallest = int(str(refusal.value).split()[-2])
    for cap in (300, smallest):
        oracle = compile_oracle(problem, max_qubits=cap)
        assert oracle.footprint.schedule.hops
        assert oracle.circuit().num_qubits <= cap < single_pass.num_qubits
        assert verify(oracle).ok


@pytest.mark.slow
def test_a_narrow_resonance_joins_the_sample():
    changes = {
        "equations": ["x' = 6*exp(-((a - 1.111)/0.002)^2) - x"],
        "candidates": {"a": {"start": 0.5, "stop": 2.5, "count": 4096}},
    }
    oracle = compile_oracle(free({"maximize": "x", "tolerance": 0.05}, changes, k=2))
    assert find_best(oracle, seed=1).best["a"] == pytest.approx(1.111, abs=0.001)
    assert "of the 4,096 candidates" in oracle.provenance.sampling
    assert (verify(oracle).ok, verify(oracle).checked) == (True, 4096)


@pytest.mark.slow
def test_depth_falls_as_qubits_rise_along_the_front():
    front = pareto_front(free({"minimize": "x", "tolerance": 1e-4}), numbers="float", k=3)
    assert len(front) >= 2
    assert np.all(np.diff([point.qubits for point in front]) > 0)
    assert np.all(np.diff([point.depth for point in front]) < 0)


def test_a_tank_that_runs_dry_is_not_taken_for_stiff():
    """The level is (1 - a·t/2)² until it is zero, where the root's slope has no bound."""
    goal = {"minimize": "a", "at_end": ["x < 0.02"], "tolerance": 0.005}
    oracle = compile_oracle(free(goal, {"equations": ["x' = -a*sqrt(max(x, 0))"]}, k=2))
    assert find_best(oracle, seed=1).best == {"a": 2}
    assert oracle.design.steps < 1000


@pytest.mark.slow
def test_a_sharp_transient_may_be_a_step_late():
    """From t = a/3 on, x = 1/(1 + 400·(t - a/3)), so it halves within a few steps."""
    changes = {"equations": ["x' = where(t > a/3, -400, 0)*x^2"]}
    oracle = compile_oracle(free({"maximize": "x", "tolerance": 0.002}, changes, k=2))
    answer = find_best(oracle, seed=1)
    assert answer.best == {"a": 2.5}
    assert answer.value == pytest.approx(1 / (1 + 400 / 6), abs=0.002)
    assert oracle.design.steps < 4000


CHAOS = {
    "equations": ["x' = 10*(y - x)", "y' = x*(26 + a - z) - y", "z' = x*y - 8*z/3"],
    "initial": {"x": 1, "y": 1, "z": 1},
    "time": [0, 40],
}


@pytest.mark.slow
def test_candidates_that_all_fail_early_need_not_be_followed_through_chaos():
    oracle = compile_oracle(free(None, CHAOS, k=2))
    assert find_best(oracle, seed=1).best is None


STIFF = {"equations": ["x' = -1e6*a*(x^3 - 0.125)"]}
REFUSALS = [
    (None, None, {"alpha": [-0.5, -0.6]}, "inconsistent"),
    (None, None, {"alpha": [-2, 1]}, "not zero-stable"),
    (None, None, {"alpha": [-0.3, -0.7]}, "oldest coefficient is -0.3"),
    (None, None, {"alpha": [-0.75, -0.25], "numbers": "float"}, "-1/2, -1/4"),
    (None, None, {"alpha": [-1]}, 'method = "euler"'),
    (None, None, {"beta": [0, 1.5]}, "alpha is missing"),
    (None, None, {"k": 7}, "give alpha too"),
    (None, None, {"alpha": [-0.5, -0.5], "formats": {"x": {"alpha": [-1]}}}, "never changes"),
    (None, None, {"method": "rk4", "readout": "time-register"}, "no time register"),
    (None, None, {"max_step": 1e-6}, "max_step"),
    (None, None, {"steps": 3}, r"3 steps are too few .* \d+ steps would do"),
    (None, None, {"formats": {"x": {"bits": 3}}}, r"Left out, it comes to x: bits = \d+"),
    (None, None, {"local_error": 1e-30}, r"local_error: .* Left out"),
    (None, None, {"witnesses": [7]}, "names no candidate"),
    (None, {"bounds": {"x": [0.2, 1]}}, {}, r"a = 2.5, x reaches 0.0[89]\d+ at t = (1|0.9)"),
    (None, STIFF, {}, "stiff"),
    ({"minimize": "x"}, CHAOS, {"k": 2}, "too sensitive to follow"),
    (None, {"equations": ["x' = a*x^2"]}, {}, r"blows up.* t = (0.4.* a = 2.5|1 for a = 1;)"),
    ({"minimize": "x", "tolerance": 1e-16}, None, {}, "out of reach"),
]


@pytest.mark.parametrize(("goal", "changes", "design", "message"), REFUSALS)
def test_impossible_requests_name_their_cause(goal, changes, design, message):
    with pytest.raises(InputError, match=message):
        compile_oracle(free(goal, changes, **design))
