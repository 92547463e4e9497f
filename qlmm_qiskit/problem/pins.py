"""The `[design]` table: the choices that a user takes out of the optimiser's hands."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

MAX_STEPS = 20_000
MAX_REGISTER_BITS = 60
WHOLLY_VERIFIED = 1 << 20
"""Up to this many candidates, each one is checked."""

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, Field(strict=True)]
Coefficients = Annotated[tuple[Number, ...], Field(min_length=1, max_length=9)]


def _as_rows(method: object) -> object:
    """A tableau's table, as the rows of `a` and then `b` with semicolons between them."""
    if not isinstance(method, dict):
        return method
    a, b = method.get("a", []), method.get("b")
    if method.keys() - {"a", "b"} or not (isinstance(a, list) and isinstance(b, list)):
        raise ValueError("a tableau has the lists `a` and `b`; its `c` follows from `a`")
    if not all(isinstance(row, list) for row in a):
        raise ValueError("a tableau's `a` is a list of rows")
    return "; ".join(" ".join("".join(str(each).split()) for each in row) for row in (*a, b))


MethodText = Annotated[str, Field(strict=True), BeforeValidator(_as_rows)]


class FormatPins(BaseModel):
    """`formats.<state>`: how one state is stored."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    exponent: Annotated[Whole, Field(ge=1, le=8)] | None = None
    mantissa: Annotated[Whole, Field(ge=2, le=52)] | None = None
    margin: Annotated[Whole, Field(ge=1, le=16)] | None = None
    bias: Number | None = None
    top_exponent: Annotated[Whole, Field(ge=-300, le=300)] | None = None

    bits: Annotated[Whole, Field(ge=2, le=MAX_REGISTER_BITS)] | None = None
    resolution: Positive | None = None
    offset: Number | None = None
    alpha: Coefficients | None = None


class StretchPins(BaseModel):
    """An entry of `stretches`: equal steps from where the last one ended."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    end: Number
    steps: Annotated[Whole, Field(ge=1, le=MAX_STEPS)]


class Built(BaseModel):
    """`built`: which gates a pinned design gave, and what its ranges rested on."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    version: str
    fingerprint: str | None = None
    problem: dict[str, str] = {}
    """A digest of each part of the problem that the design was made for."""
    sampling: str = ""
    local_error: float | None = None
    reference: str = ""
    unsettled: tuple[str, ...] = ()


class DesignPins(BaseModel):
    """Every key is optional; the optimiser chooses what is left out."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    numbers: Literal["fixed", "float"] = "fixed"
    adders: Literal["ripple", "qft"] = "ripple"
    readout: Literal["sweep", "time-register"] = "sweep"
    objective: Literal["qubits", "depth", "toffoli", "volume"] = "qubits"
    uncompute: Literal["unitary", "measure"] = "unitary"
    max_qubits: Annotated[Whole, Field(ge=1)] | None = None
    method: MethodText = "multistep"
    k: Annotated[Whole, Field(ge=2, le=8)] | None = None
    alpha: Coefficients | None = None
    beta: Coefficients | None = None
    step: Positive | None = None
    steps: Annotated[Whole, Field(ge=1, le=MAX_STEPS)] | None = None
    stretches: Annotated[tuple[StretchPins, ...], Field(max_length=4096)] = ()
    implicit: Annotated[Number, Field(ge=0, le=4)] | None = None
    max_step: Positive | None = None
    local_error: Positive | None = None
    startup: MethodText | None = None
    workspace: Literal["lean", "fast"] | None = None
    spare: Annotated[Whole, Field(ge=0, le=10_000)] | Literal["all"] | None = None
    squares: Literal["plain", "folded"] | None = None
    history: Literal["values", "sums"] | None = None
    latches: Literal["rounded", "raw"] | None = None
    functions: Literal["separate", "fused"] | None = None
    guard: Annotated[bool, Field(strict=True)] | None = None
    prove: Annotated[bool, Field(strict=True)] = False
    guard_bits: Annotated[Whole, Field(ge=-4, le=16)] | None = None
    cut_bits: Annotated[Whole, Field(ge=0, le=8)] | None = None
    headroom: Annotated[Number, Field(ge=0, le=64)] | None = None
    witnesses: Annotated[tuple[Annotated[Whole, Field(ge=0)], ...], Field(max_length=256)] = ()
    formats: dict[str, FormatPins] = {}
    built: Built | None = None
    ranges: dict[str, tuple[Number, ...]] = {}

    @model_validator(mode="after")
    def _one_way_to_give_the_step(self) -> Self:
        if self.step is not None and self.steps is not None:
            raise ValueError("give step or steps, not both")
        if self.stretches and (self.step or self.steps):
            raise ValueError("stretches have their own steps, so leave step and steps out")
        return self
