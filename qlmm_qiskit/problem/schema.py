"""The keys of a problem file and their types, with pydantic's findings put in plain words."""

import math
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, ValidationError

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language.messages import listing, shown, suggestion
from qlmm_qiskit.problem.pins import DesignPins, FormatPins

MAX_LISTED = 4096
MAX_ENTRIES = 512

KeyPath = tuple[str | int, ...]


def quantity(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"must be a finite number or an expression in quotes, not {_given(value)}")
    return float(value)


def _not_a_truth(value: Any) -> Any:
    # Not pydantic's strict mode, which would also refuse `count = 1e6`.
    if isinstance(value, bool):
        raise ValueError(f"must be a whole number, not {_given(value)}")
    return value


def _pair(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        hint = ". Decimals take a point" if isinstance(value, list) and len(value) > 2 else ""
        raise ValueError(f"must be its two ends, such as [0, 1.5], not {_given(value)}{hint}")
    return value


def _lines(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return [line for line in value.splitlines() if line.partition("#")[0].strip()]


Quantity = Annotated[float | str, PlainValidator(quantity)]
Pair = Annotated[tuple[Quantity, Quantity], BeforeValidator(_pair)]
Texts = Annotated[list[str], BeforeValidator(_lines), Field(max_length=MAX_ENTRIES)]
Quantities = Annotated[dict[str, Quantity], Field(max_length=MAX_ENTRIES)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Span(_Table):
    start: Quantity
    stop: Quantity
    count: Annotated[int, BeforeValidator(_not_a_truth), Field(ge=1)]
    scale: Literal["linear", "log"] = "linear"


class GoalTable(_Table):
    minimize: str | None = None
    maximize: str | None = None
    always: Texts = []
    at_end: Texts = []
    until: str | None = None
    tolerance: Quantity


class Document(_Table):
    title: str = ""
    equations: Texts
    time: Pair
    initial: Quantities
    constants: Quantities = {}
    data: dict[str, Any] = {}
    candidates: dict[str, Any]
    goal: GoalTable
    accuracy: Quantities = {}
    bounds: dict[str, Pair] = {}
    design: dict[str, Any] = {}


_MISSING = {
    "equations": 'Add `equations = ["x\' = -k*x"]` above the first [table].',
    "time": "Add `time = [0, 10]` above the first [table].",
    "initial": "Add it, with a starting value for each state.",
    "candidates": "Add it, with a parameter to sweep such as `k = [1, 2, 3]`.",
    "goal": 'Add it, with a `tolerance` and a question such as `minimize = "x"`.',
    "tolerance": "Say how near the true answer is near enough, such as `tolerance = 0.01`.",
}
_EXPECTED = {
    "dict_type": "a table",
    "model_type": "a table",
    "list_type": "a list",
    "tuple_type": "a list",
    "string_type": "text in quotes",
    "float_type": "a number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
}
_HOMES: dict[str, type[BaseModel]] = {
    "above the first [table]": Document,
    "in [goal]": GoalTable,
    "in [design]": DesignPins,
}

Checked = TypeVar("Checked", bound=BaseModel)


def place_of(path: KeyPath) -> str:
    """Such as `[goal] always, item 2`."""
    if not path:
        return "the problem"
    head, *rest = path
    if head == "equations" and rest and isinstance(rest[0], int):
        return f"equation {rest[0] + 1}"
    tables = Document.model_fields.keys() - {"title", "equations", "time"}
    keys = ".".join(shown(key) for key in rest if isinstance(key, str))
    items = "".join(f", item {key + 1}" for key in rest if isinstance(key, int))
    return f"{f'[{head}]' if head in tables else shown(head)} {keys}".strip() + items


def _given(value: Any) -> str:
    return shown(str(value).lower() if isinstance(value, bool) else repr(value))


def validated(schema: type[Checked], table: Any, prefix: KeyPath = ()) -> Checked:
    try:
        return schema.model_validate(table)
    except ValidationError as error:
        # A misspelt key also leaves one missing, and the misspelling is the better clue.
        ranks = {"extra_forbidden": 0, "missing": 1}
        fault = min(error.errors(), key=lambda fault: ranks.get(fault["type"], 2))
    path = (*prefix, *fault["loc"])
    kind, key = fault["type"], str(path[-1]) if path else ""
    if kind == "extra_forbidden":
        cause = _unknown_key(path)
    elif kind == "missing":
        cause = f"missing. {_MISSING.get(key, 'A range is { start, stop, count }.')}"
    elif kind == "value_error":
        cause = f"{fault['ctx']['error']}."
    elif kind in _EXPECTED:
        cause = f"must be {_EXPECTED[kind]}, not {_given(fault['input'])}."
    elif kind == "too_long":
        cause = f"has more than {fault['ctx']['max_length']} entries, the limit. Shorten it."
    elif kind == "too_short":
        cause = "is empty. Fill it in or leave it out."
    else:
        cause = f"{fault['msg'].replace('Input should', 'must')}, not {_given(fault['input'])}."
        if kind == "literal_error":
            cause += suggestion(str(fault["input"]), fault["ctx"]["expected"].split("'")[1::2])
    raise InputError(f"{place_of(path)}: {cause}")


def _unknown_key(path: KeyPath) -> str:
    owners: dict[object, type[BaseModel]] = {
        "goal": GoalTable,
        "candidates": Span,
        "design": DesignPins if len(path) == 2 else FormatPins,
    }
    known = list((owners[path[0]] if len(path) > 1 else Document).model_fields)
    key = str(path[-1])
    homes = [home for home, schema in _HOMES.items() if key in schema.model_fields]
    if homes and len(path) <= 2:
        return f"this key belongs {homes[0]}. Move it there."
    hint = "" if path[0] == "candidates" and key == "step" else suggestion(key, known)
    return f"unknown key.{hint or f' The keys here are {listing(known)}.'}"
