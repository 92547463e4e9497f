"""A distribution of `scipy.stats`, to the table that a problem file has for it."""

from typing import Any

import numpy as np

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language.messages import shown
from qlmm_qiskit.problem.schema import KeyPath, place_of

DEFAULT_COUNT = 1024

_ARGUMENTS = {
    "uniform": ("loc", "scale"),
    "norm": ("loc", "scale"),
    "lognorm": ("s", "loc", "scale"),
}


def is_distribution(value: Any) -> bool:
    # By its module, since importing scipy.stats takes most of a second.
    return type(value).__module__.startswith("scipy.stats")


def distribution_table(value: Any, path: KeyPath) -> dict[str, Any]:
    name = value.dist.name if hasattr(value, "dist") else type(value).__name__
    if name == "Uniform":
        return {"uniform": list(value.support())}
    if name in ("Normal", "StandardNormal"):
        return {"normal": [value.mean(), value.standard_deviation()]}
    if name not in _ARGUMENTS:
        raise InputError(
            f"{place_of(path)}: give SciPy's `uniform`, `norm` or `lognorm` with its numbers, as "
            f"in `norm(40, 4)`, not `{shown(name.removesuffix('_gen'))}`. For another kind, "
            "list its quantiles: `d.ppf((np.arange(n) + 0.5)/n)`."
        )
    given = {"loc": 0, "scale": 1, **dict(zip(_ARGUMENTS[name], value.args, strict=False))}
    given |= value.kwds
    if any(map(np.ndim, given.values())):
        raise InputError(f"{place_of(path)}: give one distribution, not an array of them.")
    loc, scale = given["loc"], given["scale"]
    if name == "uniform":
        return {"uniform": [loc, loc + scale]}
    if name == "norm":
        return {"normal": [loc, scale]}
    if loc:
        raise InputError(
            f"{place_of(path)}: `lognorm` is shifted by loc = {loc:g}. Give its median as "
            "`scale=`, and add any shift in the equations."
        )
    return {"lognormal": [scale, given["s"]]}
