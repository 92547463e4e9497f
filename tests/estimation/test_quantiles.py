"""The quantile function in gates, against SciPy's."""

import numpy as np
import pytest
from scipy import special, stats

from qlmm_qiskit.arithmetic import Fixed, FixedFunction
from qlmm_qiskit.arithmetic.fixed.mirrored import Mirrored
from tests.arithmetic.checks import check_builder

TARGET = Fixed(16, -12)


def quantiles(count, adder="ripple"):
    index = Fixed((count - 1).bit_length(), signed=False)
    return FixedFunction(Mirrored(special.ndtri, count), index, TARGET, adder=adder)


@pytest.mark.parametrize(
    ("count", "adder"),
    [(65, "qft"), (100, "ripple"), (255, "ripple"), (1024, "ripple"), (10**9 + 1, "ripple")],
)
def test_the_gates_give_each_quantile_to_two_places(count, adder):
    near = np.unique(np.geomspace(1, count, 300).astype(int)) - 1
    indices = np.unique([*near, *(count - 1 - near), *np.linspace(0, count - 1, 301).astype(int)])
    inputs = [{"a": index, "target": 0, "scratch": 0} for index in indices.tolist()]
    found = [after["target"] for _, after in check_builder(quantiles(count, adder), inputs)]
    truth = stats.norm.ppf((indices + 0.5) / count)
    assert [*map(TARGET.decode, found)] == pytest.approx(truth, abs=2 * TARGET.resolution)


def test_its_cost_grows_with_the_logarithm_of_the_count():
    assert quantiles(2**40).cost.toffoli < 5 * quantiles(2**10).cost.toffoli


def test_it_takes_only_an_index():
    with pytest.raises(ValueError, match="not an index of 100 values"):
        FixedFunction(Mirrored(special.ndtri, 100), Fixed(7), TARGET)
