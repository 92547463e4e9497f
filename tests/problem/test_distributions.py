import numpy as np
import pytest
from scipy import stats

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle_runs.legend import Axis, Legend
from qlmm_qiskit.problem import load
from qlmm_qiskit.problem.parameter import Distribution
from tests.problem.examples import decay

KINDS = [
    ("uniform", [8, 13], stats.uniform(8, 5)),
    ("normal", [-40, 4], stats.norm(-40, scale=4)),
    ("normal", [0, 1], stats.norm()),
    ("lognormal", [3, 0.25], stats.lognorm(0.25, scale=3)),
]


def grid_of(given):
    return decay(candidates={"k": given}).model.grid


@pytest.mark.parametrize("count", [1, 2, 7, 1024, 2**40])
@pytest.mark.parametrize(("kind", "numbers", "frozen"), KINDS)
def test_the_values_are_quantiles(kind, numbers, frozen, count):
    grid = grid_of({kind: numbers, "count": count})
    positions = np.unique(np.linspace(0, count - 1, 50).astype(np.int64))
    (parameter,), values = grid.parameters, grid.values(positions)[0]
    assert values == pytest.approx(frozen.ppf((positions + 0.5) / count), rel=1e-12, abs=1e-14)
    assert (parameter.start, parameter.stop) == pytest.approx(values[[0, -1]], rel=1e-13)
    assert parameter.distribution == Distribution(kind, tuple(numbers))


@pytest.mark.parametrize(("kind", "numbers", "frozen"), KINDS)
def test_scipys_are_saved_as_the_files_own(kind, numbers, frozen, tmp_path):
    assert grid_of(frozen) == grid_of({kind: numbers, "count": 1024})
    decay(candidates={"k": {"distribution": frozen, "count": 8}}).save(tmp_path / "saved.toml")
    grid = load(tmp_path / "saved.toml").model.grid
    assert grid == grid_of({kind: numbers, "count": 8})
    axes = [Axis.model_validate(vars(grid.parameters[0]))]
    legend = Legend(kind="search", axes=axes, marked=[2], theory=1, guess=0.1)
    assert legend.read("mock", 1, {2: 1}).best == {"k": pytest.approx(frozen.ppf(2.5 / 8))}


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="came with SciPy 1.15")
def test_scipys_newer_classes():
    assert grid_of(stats.Normal(mu=4, sigma=0.5)) == grid_of(stats.norm(4, 0.5))
    assert grid_of(stats.Uniform(a=1, b=3)) == grid_of(stats.uniform(1, 2))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"norml": [1, 1], "count": 4}, "Did you mean `normal`"),
        ({"gamma": [1, 1], "count": 4}, "`uniform`, `normal` or `lognormal`"),
        ({"normal": [1, 1], "uniform": [0, 1], "count": 4}, "only one of"),
        ({"normal": [1, 1], "start": 0, "count": 4}, "unknown key"),
        ({"start": 1, "stop": 2, "count": 4, "scale": "normal"}, "'linear' or 'log'"),
        ({"normal": 1, "count": 4}, r"two numbers.*\[mean, sd\]"),
        ({"normal": [1, 0], "count": 4}, "normal, item 2: must be greater than 0"),
        ({"lognormal": [-1, 1], "count": 4}, "item 1: must be greater than 0"),
        ({"uniform": [2, 1], "count": 4}, "must rise"),
        ({"lognormal": [1, 900], "count": 4}, "too wide"),
        ({"normal": [1, 1e-30], "count": 4}, "too narrow"),
        ({"normal": [1, 1], "count": 0}, "greater than or equal to 1"),
        ({"normal": [1, 1], "count": 2**41}, r"limit of 2\^40"),
        (stats.gamma(2), "not `gamma`.*list its quantiles"),
        ((stats.norm(), 64), 'or as {"distribution"'),
        (stats.norm, "with its numbers"),
        (stats.norm([1, 2], 1), "not an array"),
        (stats.norm(1, -1), "must be greater than 0"),
        (stats.lognorm(0.5, 3), "shifted by loc = 3"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        grid_of(given)
