"""Check a `[design]` table against its problem, and lay overrides over one."""

import hashlib
import json
import math
from typing import Any

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.keys import by_state
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.problem.pins import MAX_STEPS, DesignPins
from qlmm_qiskit.problem.schema import place_of, validated

_FORMAT_KEYS = {
    "float": ("exponent", "mantissa", "margin", "bias", "top_exponent"),
    "fixed": ("bits", "resolution", "offset", "alpha"),
}
_SAME_BITS = {"adders", "max_qubits", "uncompute", "spare"}
"""Keys that change the gates but not one bit of a result."""
_GUARDED_BY = ("numbers", "readout")


def read_pins(table: Any, model: Model) -> DesignPins:
    pins = validated(DesignPins, table, ("design",))
    formats = by_state(pins.formats, ("design", "formats"), [s.name for s in model.states])
    if formats:
        pins = pins.model_copy(update={"formats": formats})
    other = "fixed" if pins.numbers == "float" else "float"
    for name, pinned in formats.items():
        for key in _FORMAT_KEYS[other]:
            if getattr(pinned, key) is not None:
                raise InputError(
                    f"{place_of(('design', 'formats', name, key))}: this is a key of {other} "
                    f'numbers. Set numbers = "{other}", or use '
                    f"{', '.join(_FORMAT_KEYS[pins.numbers])}."
                )
    lengths = _lengths(pins)
    for (first, k), (key, length) in zip(lengths[:1] * len(lengths), lengths, strict=True):
        if length != k:
            source = f"k is {k}" if first == "k" else f"{first} has {k}"
            raise InputError(
                f"[design] {key}: has {length} coefficient{'s' * (length > 1)}, but {source}. "
                "A k-step method has k of each, oldest first."
            )
    _check_step(pins, model.end - model.start)
    return pins


def _lengths(pins: DesignPins) -> list[tuple[str, int]]:
    """Every pin that implies a k, with that k. A state's own method may be shorter."""
    lists = {"alpha": pins.alpha, "beta": pins.beta}
    stated = [] if pins.k is None else [("k", pins.k)]
    return stated + [(key, len(values)) for key, values in lists.items() if values]


def _check_step(pins: DesignPins, span: float) -> None:
    # The slack keeps 0.3/0.1 at three steps.
    if pins.step is not None and span / pins.step < 1 - 1e-9:
        raise InputError(
            f"[design] step: {pins.step:g} is longer than the time span of {span:g}. Shorten it."
        )
    for key, step, most in (
        ("step", pins.step, MAX_STEPS + 1 - 1e-9),
        ("max_step", pins.max_step, MAX_STEPS + 1e-9),
    ):
        if span / (step or math.inf) >= most:
            raise InputError(
                f"[design] {key}: {step:g} takes more than {MAX_STEPS:,} steps, the limit. "
                f"Use at least {span / MAX_STEPS:.6g}, or a shorter time."
            )


def overridden(table: dict[str, Any], pins: DesignPins, changes: dict[str, Any]) -> dict[str, Any]:
    """`table`, which gave `pins`, with `changes` and without what they make meaningless."""
    new = validated(DesignPins, changes, ("design",))
    stale: set[str] = set()
    stale_in_formats: set[str] = set()
    if "numbers" in changes and new.numbers != pins.numbers:
        stale_in_formats.update(_FORMAT_KEYS[pins.numbers])
    if any(key in changes and getattr(new, key) != getattr(pins, key) for key in _GUARDED_BY):
        # Pinning wrote this key. A guard that the user asked for is refused where it cannot be.
        stale |= {"guard"} if pins.ranges or not pins.guard else set()
    if changes.keys() & {"step", "steps", "stretches"}:
        stale |= {"step", "steps", "stretches"}
    old_k, new_k = ({k for _, k in _lengths(which)} for which in (pins, new))
    if (new_k and new_k != old_k) or new.method != "multistep":
        stale |= {"k", "alpha", "beta", "implicit"}
        stale |= {"startup", "history"} if pins.ranges else set()
        stale_in_formats.add("alpha")
    if new_k and pins.method != "multistep":
        stale.add("method")
    if new.alpha not in (None, pins.alpha):
        stale.add("beta")
    changed = {key for key in changes if getattr(new, key) != getattr(pins, key)}
    changed -= {"objective", "prove"}
    stale |= {"ranges", "built"} if changed - _SAME_BITS else set()
    kept = {key: value for key, value in table.items() if key not in stale | {"formats"}}
    if changed and "built" in kept:
        # The gates differ, but what their ranges rest on does not.
        kept["built"] = {key: value for key, value in kept["built"].items() if key != "fingerprint"}
    formats = {
        name: rest
        for name, pinned in table.get("formats", {}).items()
        if (rest := {key: value for key, value in pinned.items() if key not in stale_in_formats})
    }
    return kept | ({"formats": formats} if formats else {}) | changes


def problem_digests(document: dict[str, Any]) -> dict[str, str]:
    """What `built.problem` records. The order of keys counts only among the candidates."""
    goal = dict(document["goal"])
    parts = document | {"tolerance": goal.pop("tolerance", None), "goal": goal}
    parts["candidates"] = list(document.get("candidates", {}).items())
    return {
        name: hashlib.sha256(json.dumps(part, sort_keys=True).encode()).hexdigest()[:8]
        for name, part in parts.items()
        if part and name not in ("title", "design")
    }
