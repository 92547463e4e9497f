import numpy as np
import pytest

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.search.amplification import GroverRegister
from qlmm_qiskit.search.call_counts import break_even, expected_calls, most_calls
from qlmm_qiskit.search.extremum import run_search
from qlmm_qiskit.search.rounds import search_rounds


class Table:
    """Scores from an array, in which infinity is infeasible."""

    def __init__(self, scores):
        self.scores = np.asarray(scores, dtype=float)
        self.size = len(self.scores)
        self.checks = 0

    def marked(self, threshold):
        return np.flatnonzero(self.scores < (np.inf if threshold is None else threshold))

    def measure(self, index):
        self.checks += 1
        return None if np.isinf(self.scores[index]) else int(self.scores[index])


def shuffled(size):
    return np.random.default_rng(0).permutation(size) - size // 2


def needle(size):
    return [np.inf] * (size - 1) + [7]


@pytest.mark.parametrize(
    "scores",
    [shuffled(16), needle(16), [5] * 15 + [4], [np.inf] * 9 + [3, 0, 0, 1, 2, 2, 9]],
    ids=["distinct", "one feasible", "plateau", "ties"],
)
def test_few_seeds_miss_the_optimum_of_sixteen(scores):
    space = Table(scores)
    found = [run_search(space, optimise=True, seed=seed).score for seed in range(2000)]
    assert sum(score != min(scores) for score in found) <= 6


@pytest.mark.parametrize("size", [1, 2, 4, 16, 100, 1 << 10, 1 << 11, 1 << 14])
@pytest.mark.parametrize("confidence", [0.5, 0.99, 1 - 1e-9])
def test_the_bound_holds_when_summed_term_by_term(size, confidence):
    angles = np.arcsin(np.sqrt(np.arange(1, size + 1) / size))
    miss = np.ones(size)
    for choices in search_rounds(size, confidence):
        miss *= np.mean([np.cos((2 * j + 1) * angles) ** 2 for j in choices], axis=0)
    assert miss.sum() <= 1 - confidence


@pytest.mark.parametrize("optimise", [False, True])
def test_nothing_feasible_ends_with_no_answer(optimise):
    trace = run_search(Table([np.inf] * 64), optimise=optimise, seed=0)
    assert (trace.best, trace.score, trace.progress) == (None, None, [])
    assert 0 < trace.oracle_calls <= most_calls(64, optimise=False)


def test_a_million_candidates_take_thousands_of_calls_and_each_is_counted(monkeypatch):
    iterations, sample = [], GroverRegister.sample

    def counted(self, count, rng):
        iterations.append(count)
        return sample(self, count, rng)

    monkeypatch.setattr(GroverRegister, "sample", counted)
    space = Table(shuffled(1 << 20))
    trace = run_search(space, optimise=True, seed=3)
    assert trace.best == space.scores.argmin()
    assert trace.oracle_calls == sum(iterations) + space.checks < 12_000
    calls, indices, scores = zip(*trace.progress, strict=True)
    assert list(calls) == sorted(set(calls))
    assert list(scores) == sorted(set(scores), reverse=True) == list(space.scores[list(indices)])
    assert trace == run_search(space, optimise=True, seed=3)


def test_the_marked_set_is_not_taken_on_trust():
    space = Table([np.inf] * 16)
    space.marked = lambda threshold: np.array([3])
    assert run_search(space, optimise=True, seed=0).best is None


def test_an_oracle_that_always_improves_meets_the_cap():
    space, scores = Table(shuffled(16)), iter(range(0, -10_000, -1))
    space.measure = lambda index: next(scores)
    assert run_search(space, optimise=True, seed=0).oracle_calls <= most_calls(16, optimise=True)


@pytest.mark.parametrize("confidence", [0, 1, 99, float("nan")])
def test_an_impossible_confidence_is_refused(confidence):
    with pytest.raises(InputError, match="between 0 and 1"):
        run_search(Table([1, 2]), optimise=True, confidence=confidence, seed=0)


@pytest.mark.parametrize("size", [1, 2, 16, 1 << 13])
@pytest.mark.parametrize("optimise", [False, True])
def test_expected_calls_match_the_simulated_mean(size, optimise):
    space = Table(shuffled(size) if optimise else needle(size))
    calls = [run_search(space, optimise=optimise, seed=seed).oracle_calls for seed in range(600)]
    standard_error = np.std(calls) / np.sqrt(len(calls))
    assert abs(np.mean(calls) - expected_calls(size, optimise)) <= 3.5 * standard_error + 1e-9


@pytest.mark.parametrize("qubits", [30, 62, 63, 64, 65, 200])
def test_expected_calls_grow_with_the_square_root(qubits):
    assert 5 < expected_calls(1 << qubits, optimise=True) / 2 ** (qubits / 2) < 7
    assert 1 < expected_calls(1 << qubits, optimise=False) / 2 ** (qubits / 2) < 2


@pytest.mark.parametrize("optimise", [False, True])
@pytest.mark.parametrize(("confidence", "time"), [(0.9, 0), (0.99, 0), (1 - 1e-15, 0), (0.99, 5)])
def test_break_even_is_where_the_search_pulls_ahead_for_good(optimise, confidence, time):
    calls = [expected_calls(1 << qubits + time, optimise, confidence) for qubits in range(15)]
    ahead = {
        count: calls[(count - 1).bit_length()] < (count if optimise else (count + 1) / 2)
        for count in range(1, 1 << 14)
    }
    last_loss = max(count for count, wins in ahead.items() if not wins)
    assert break_even(optimise, confidence, time) == last_loss + 1
