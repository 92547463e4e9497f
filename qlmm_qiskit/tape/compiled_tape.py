"""A tape's runs of plain arithmetic as machine code, which gives the same bits in less time."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count, groupby, takewhile

from qlmm_qiskit import jit
from qlmm_qiskit.tape import instructions as op
from qlmm_qiskit.tape.evaluator import Tape, rows_read

_WIDTH = 8
# LLVM's time grows faster than a function's length.
_LONGEST_RUN = 512
_VECTOR, _FLAGS = f"<{_WIDTH} x double>", f"<{_WIDTH} x i1>"
_CHOICE = (
    "{to}.wins = fcmp %s {type} {a}, {b}; {to}.nan = fcmp uno {type} {a}, {a};"
    "{to}.first = or {flags} {to}.wins, {to}.nan;"
    "{to} = select {flags} {to}.first, {type} {a}, {type} {b}"
)
_FORMULAS = {
    op.ADD: "{to} = fadd {type} {a}, {b}",
    op.SUBTRACT: "{to} = fsub {type} {a}, {b}",
    op.MULTIPLY: "{to} = fmul {type} {a}, {b}",
    op.DIVIDE: "{to} = fdiv {type} {a}, {b}",
    op.MULTIPLY_ADD: "{to}.term = fmul {type} {a}, {b}; {to} = fadd {type} {to}.term, {c}",
    op.SQRT: "{to} = call {type} @llvm.sqrt.{suffix}({type} {a})",
    op.ABS: "{to} = call {type} @llvm.fabs.{suffix}({type} {a})",
    op.MIN: _CHOICE % "olt",
    op.MAX: _CHOICE % "ogt",
}
_TERMS = {"type": _VECTOR, "flags": _FLAGS, "suffix": f"v{_WIDTH}f64"}

Line = list[int]


class CompiledTape:
    """`code` stands in for the tape's own, for as long as this object lives."""

    def __init__(self, tape: Tape, lanes: int) -> None:
        """For registers of so many lanes."""
        assert lanes % _WIDTH == 0
        lines = list(takewhile(lambda line: line[0] != op.STOP, tape.code.tolist()))
        runs = list(_runs(lines))
        source = [
            f"declare {_VECTOR} @llvm.{name}.{_TERMS['suffix']}({_VECTOR})"
            for name in ("sqrt", "fabs")
        ]
        for run in runs:
            lasting = _read_later(lines[run.stop :], set(tape.outputs.tolist()))
            source += _function(f"run{run.start}", lines[run.start : run.stop], lasting, lanes)
        self._functions, self.code = jit.assemble(source), tape.code.copy()
        for run in runs:
            address = self._functions.get_function_address(f"run{run.start}")
            self.code[run.start] = op.COMPILED, len(run), *divmod(address, 1 << 32), 0, 0


compiled = lru_cache(maxsize=16)(CompiledTape)


def _runs(lines: list[Line]) -> Iterator[range]:
    def kind(place: int) -> tuple[bool, int]:
        return lines[place][0] in _FORMULAS and not lines[place][5], place // _LONGEST_RUN

    for (plain, _), group in groupby(range(len(lines)), kind):
        if plain and len(places := list(group)) > 1:
            yield range(places[0], places[-1] + 1)


def _read_later(lines: list[Line], outputs: set[int]) -> set[int]:
    """The rows whose present values may still matter."""
    live = set(outputs)
    for line in reversed(lines):
        live.discard(line[1])
        live.update(rows_read(line))
    return live


def _function(name: str, lines: list[Line], lasting: set[int], lanes: int) -> Iterator[str]:
    held, fresh = dict[int, str](), (f"%v{number}" for number in count())

    def address(row: int) -> Iterator[str]:
        offset = row * lanes // _WIDTH
        yield f"{held[row]}.at = getelementptr {_VECTOR}, {_VECTOR}* %first, i64 {offset}"

    yield f"define void @{name}({_VECTOR}* %rows, i64 %lanes) {jit.WIDE_VECTORS} {{"
    yield "entry: br label %loop"
    yield "loop: %done = phi i64 [0, %entry], [%next, %loop]"
    yield f"%index = udiv i64 %done, {_WIDTH}"
    yield f"%first = getelementptr {_VECTOR}, {_VECTOR}* %rows, i64 %index"
    last_write = {line[1]: place for place, line in enumerate(lines)}
    for place, (operation, target, *rows, _) in enumerate(lines):
        formula = _FORMULAS[operation]
        operands = {
            key: row for key, row in zip("abc", rows, strict=True) if f"{{{key}}}" in formula
        }
        for row in operands.values():
            if row not in held:
                held[row] = next(fresh)
                yield from address(row)
                yield f"{held[row]} = load {_VECTOR}, {_VECTOR}* {held[row]}.at, align 8"
        values = {key: held[row] for key, row in operands.items()}
        held[target] = next(fresh)
        yield from formula.format(to=held[target], **values, **_TERMS).split(";")
        if target in lasting and last_write[target] == place:
            yield from address(target)
            yield f"store {_VECTOR} {held[target]}, {_VECTOR}* {held[target]}.at, align 8"
    yield f"%next = add i64 %done, {_WIDTH}"
    yield "%more = icmp slt i64 %next, %lanes"
    yield "br i1 %more, label %loop, label %exit"
    yield "exit: ret void }"
