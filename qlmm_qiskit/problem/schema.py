"""Check a table against its keys, with pydantic's findings put in plain words."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.file_keys import Document, GoalTable, Pieces, Quantiles, Span, as_typed
from qlmm_qiskit.problem.language.messages import listing, shown, suggestion
from qlmm_qiskit.problem.pins import DesignPins, FormatPins

KeyPath = tuple[str | int, ...]

_MISSING = {
    "equations": 'Add `equations = ["x\' = -k*x"]` above the first [table].',
    "time": "Add `time = [0, 10]` above the first [table].",
    "initial": "Add it, with a starting value for each state.",
    "candidates": "Add it, with a parameter to sweep such as `k = [1, 2, 3]`.",
    "goal": 'Add it, with a `tolerance` and a question such as `minimize = "x"`.',
    "tolerance": "Say how near the true answer is near enough, such as `tolerance = 0.01`.",
}
_OTHER_FORMS = "Or give `values` and `pieces`, or `uniform`, `normal` or `lognormal`."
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
    if head == "jumps":
        head = "[[jumps]]"
        if rest and isinstance(rest[0], int):
            head += f" table {int(rest.pop(0)) + 1}" + "," * bool(rest)
    tables = Document.model_fields.keys() - {"title", "equations", "time"}
    keys = ".".join(shown(key) for key in rest if isinstance(key, str))
    items = "".join(f", item {key + 1}" for key in rest if isinstance(key, int))
    return f"{f'[{head}]' if head in tables else shown(head)} {keys}".strip() + items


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
        cause = _unknown_key(path, schema)
    elif kind == "missing":
        cause = f"missing. {_MISSING.get(key) or getattr(schema, 'form', '')}".strip()
    elif kind == "value_error":
        cause = f"{fault['ctx']['error']}."
    elif kind in _EXPECTED:
        cause = f"must be {_EXPECTED[kind]}, not {as_typed(fault['input'])}."
    elif kind == "too_long":
        cause = f"has more than {fault['ctx']['max_length']} entries, the limit. Shorten it."
    elif kind == "too_short":
        cause = "is empty. Fill it in or leave it out."
    else:
        cause = f"{fault['msg'].replace('Input should', 'must')}, not {as_typed(fault['input'])}."
        if kind == "literal_error":
            cause += suggestion(str(fault["input"]), fault["ctx"]["expected"].split("'")[1::2])
    raise InputError(f"{place_of(path)}: {cause}")


def _unknown_key(path: KeyPath, schema: type[BaseModel]) -> str:
    owners: dict[object, type[BaseModel]] = {
        "goal": GoalTable,
        "candidates": schema,
        "design": DesignPins if len(path) == 2 else FormatPins,
    }
    known = list((owners[path[0]] if len(path) > 1 else Document).model_fields)
    key = str(path[-1])
    homes = [home for home, table in _HOMES.items() if key in table.model_fields]
    if homes and len(path) <= 2:
        return f"this key belongs {homes[0]}. Move it there."
    if schema is Span:
        others = [*Pieces.model_fields, *Quantiles.model_fields]
        hint = "" if key == "step" else suggestion(key, [*known, *others])
        return "unknown key." + (hint or f" The keys here are {listing(known)}. {_OTHER_FORMS}")
    hint = suggestion(key, known)
    return f"unknown key.{hint or f' The keys here are {listing(known)}.'}"
