"""Hold the states that the gates computed against the true ones."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit import jit
from qlmm_qiskit.oracle import Design, FixedFormat, FloatFormat
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.recurrence.formulas import Write
from qlmm_qiskit.verification.findings import Fault, Kind

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

_FAULTS_OF_A_KIND = 2
# Their words stay in the cache between being read and being compared.
_STEPS_AT_ONCE = 32


@jit.njit(nogil=True)
def _take_in_errors(
    worst: Array,
    words: Indices,
    scale: tuple[int, float, float],
    truth: Array,
    state: int,
    last: Indices,
) -> None:
    """Raise each lane's largest error, up to its last step, for two's complement words."""
    least, unit, offset = scale
    for step in range(len(words)):
        row, true = words[step], truth[step, state]
        for lane in range(len(last)):
            error = abs(((row[lane] ^ -least) + least) * unit + offset - true[lane])
            worst[lane] = error if (error > worst[lane]) & (step <= last[lane]) else worst[lane]


class StateCheck:
    """One state of some candidates; `last` is the last step of each one's run.

    `words` gives its register at some of the steps, shaped (step, lane).
    """

    def __init__(
        self,
        model: Model,
        design: Design,
        state: int,
        indices: Indices,
        words: Callable[[slice], Indices],
        truth: Array,
        last: Indices,
    ) -> None:
        self._model, self._design, self._state = model, design, state
        self._indices, self._words = indices, words
        self._stored, self._truth = design.formats[state], truth[:, state]
        self._register = self._stored.register("")
        if isinstance(self._stored, FixedFormat):
            scale = -(1 << self._stored.bits >> 1), self._register.unit, self._register.offset
            self.errors = np.zeros(len(last))
            for first in range(0, last.max() + 1, _STEPS_AT_ONCE):
                some = slice(first, first + _STEPS_AT_ONCE)
                _take_in_errors(self.errors, words(some), scale, truth[some], state, last - first)
        else:
            self._live = np.arange(len(truth))[:, None] <= last
            self._values = self._register.decode(words(slice(None))[:, : len(last)])
            self.errors = np.abs(self._values - self._truth).max(
                axis=0, where=self._live, initial=0
            )

    def faults(self, strictness: float) -> Iterator[Fault]:
        if isinstance(self._stored, FloatFormat):
            yield from self._float_faults(self._stored)
        else:
            # Wrapping round moves a value by the register's whole range.
            low, high = self._register.limits
            for lane, step, _ in self._worse_than((high - low) / 2):
                true = self._truth[step, lane]
                cause = f"is {true:.6g} and overflows: its register holds {low:.6g} to {high:.6g}"
                yield self._fault("overflow", lane, step, cause)
        if accuracy := self._model.states[self._state].accuracy:
            for lane, step, error in self._worse_than(accuracy * strictness):
                cause = f"errs by up to {error:.3g}, over its accuracy of {accuracy:.3g}"
                yield self._fault("accuracy", lane, step, cause)

    def _worse_than(self, limit: float) -> Iterator[tuple[int, int, float]]:
        """The worst lanes over the limit, each with its first step over it and its error."""
        over = np.flatnonzero(self.errors > limit)
        for lane in over[np.argsort(-self.errors[over], kind="stable")][:_FAULTS_OF_A_KIND]:
            values = self._register.decode(self._words(slice(None))[:, lane])
            errors = np.abs(values - self._truth[:, lane])
            yield int(lane), int(np.argmax(errors > limit * (1 - 1e-9))), float(self.errors[lane])

    def _float_faults(self, stored: FloatFormat) -> Iterator[Fault]:
        """The format's range, and what the adder of Appendix A needs of its operands."""
        # What each step should have made: the true value, with the error that it inherited.
        inherited = np.vstack([np.zeros_like(self._truth[:1]), (self._values - self._truth)[:-1]])
        due = self._truth + inherited + stored.bias
        bottom, top = (limit + stored.bias for limit in self._register.limits)
        checks: list[tuple[Kind, NDArray[np.bool_], str]] = [
            ("precondition", due <= 0, "plus its bias is not positive; raise the bias"),
            (
                "overflow",
                due < bottom,
                f"plus its bias underflows {bottom:.6g}; widen the exponent",
            ),
            ("overflow", due >= top, f"plus its bias overflows {top:.6g}; raise top_exponent"),
        ]
        if self._design.multistep:
            scaled = np.full_like(due, np.nan)
            for update in self._design.recurrence(self._model).updates:
                for each in update.assignments:
                    if each.write is Write.SCALE and each.state == self._state:
                        made = np.arange(update.first, min(update.numbers.stop, len(due)))
                        oldest = self._values[made - each.place.lag]
                        scaled[made] = each.keep * (oldest + stored.bias)
            lift = np.frexp(due - scaled)[1] - np.frexp(scaled)[1]
            appendix = "breaks a precondition of Appendix A"
            checks += [
                ("overflow", scaled < bottom, "underflows when scaled by -α0; widen the exponent"),
                ("precondition", due < scaled, f"{appendix}: the sum is negative; raise the bias"),
                (
                    "precondition",
                    (lift > stored.margin) & (scaled > 0),
                    f"{appendix}: e_b - e_a exceeds the margin; raise the bias or the margin",
                ),
            ]
        wrong = np.array([where & self._live for _, where, _ in checks])
        # Once a value is wrong the rest are too, so only a lane's first fault is a cause.
        first = np.where(wrong.any(axis=(0, 1)), wrong.any(axis=0).argmax(axis=0), len(due))
        for lane in np.argsort(first, kind="stable")[:_FAULTS_OF_A_KIND]:
            if (step := int(first[lane])) < len(due):
                kind, _, cause = checks[int(wrong[:, step, lane].argmax())]
                yield self._fault(kind, int(lane), step, cause)

    def _fault(self, kind: Kind, lane: int, step: int, cause: str) -> Fault:
        index, name = int(self._indices[lane]), self._model.states[self._state].name
        message = f"{self._model.grid.describe(index)}, step {step}: state {name} {cause}"
        return Fault(kind, message, index, step, name)
