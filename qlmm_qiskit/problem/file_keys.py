"""The keys of a problem file, and their types."""

import math
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from qlmm_qiskit.problem.language.messages import shown

MAX_BITS = 62
MAX_LISTED = 4096
MAX_ENTRIES = 512


def as_typed(value: Any) -> str:
    return shown(str(value).lower() if isinstance(value, bool) else repr(value))


def quantity(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(
            f"must be a finite number or an expression in quotes, not {as_typed(value)}"
        )
    return float(value)


def _not_a_truth(value: Any) -> Any:
    # Not pydantic's strict mode, which would also refuse `count = 1e6`.
    if isinstance(value, bool):
        raise ValueError(f"must be a whole number, not {as_typed(value)}")
    return value


def _pair(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        hint = ". Decimals take a point" if isinstance(value, list) and len(value) > 2 else ""
        raise ValueError(f"must be its two ends, such as [0, 1.5], not {as_typed(value)}{hint}")
    return value


def _two_numbers(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError(
            "must be two numbers, as in `uniform = [low, high]`, `normal = [mean, sd]` or "
            f"`lognormal = [median, sigma]`, not {as_typed(value)}"
        )
    return value


def _countable(count: int) -> int:
    if count > 2**40:
        raise ValueError("is more than the limit of 2^40 values for one parameter. Lower it")
    return count


def _one_or_more(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value


def _lines(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return [line for line in value.splitlines() if line.partition("#")[0].strip()]


Quantity = Annotated[float | str, PlainValidator(quantity)]
Pair = Annotated[tuple[Quantity, Quantity], BeforeValidator(_pair)]
TwoNumbers = Annotated[tuple[Quantity, Quantity], BeforeValidator(_two_numbers)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_a_truth), AfterValidator(_countable)]
Tables = Annotated[
    list[dict[str, Any]], BeforeValidator(_one_or_more), Field(max_length=MAX_ENTRIES)
]
Texts = Annotated[list[str], BeforeValidator(_lines), Field(max_length=MAX_ENTRIES)]
Quantities = Annotated[dict[str, Quantity], Field(max_length=MAX_ENTRIES)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Span(_Table):
    form: ClassVar[str] = "A range is { start, stop, count }."
    start: Quantity
    stop: Quantity
    count: Count
    scale: Literal["linear", "log"] = "linear"


class Pieces(_Table):
    form: ClassVar[str] = "An input in pieces is { values = [-1, 1], pieces = 8 }."
    values: list[Any]
    pieces: Annotated[int, Field(ge=1, le=MAX_BITS), BeforeValidator(_not_a_truth)]


class Quantiles(_Table):
    form: ClassVar[str] = "Say how many values stand for the distribution, as in `count = 1024`."
    uniform: TwoNumbers | None = None
    normal: TwoNumbers | None = None
    lognormal: TwoNumbers | None = None
    count: Count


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
    jumps: Tables = []
    candidates: dict[str, Any]
    goal: GoalTable
    accuracy: Quantities = {}
    bounds: dict[str, Pair] = {}
    design: dict[str, Any] = {}
