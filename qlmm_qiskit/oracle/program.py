"""The recurrence, lowered to calls of blocks on named registers. Gates and cost both read this."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from qlmm_qiskit.arithmetic import Equals
from qlmm_qiskit.circuit import Block
from qlmm_qiskit.expressions.ports import ALARM, Bank
from qlmm_qiskit.oracle.blocks import Blocks
from qlmm_qiskit.oracle.goal.objective import Limit
from qlmm_qiskit.oracle.goal.totals import RISES
from qlmm_qiskit.oracle.guard import Phase
from qlmm_qiskit.oracle.signature import BEFORE, NOW, OWN_PORTS, Part, Port, StateNote
from qlmm_qiskit.recurrence import goal_updates as goal
from qlmm_qiskit.recurrence.formulas import rule_for
from qlmm_qiskit.recurrence.updates import Update

_END_ALARM = Bank("end_alarm")


class Take(NamedTuple):
    widths: Mapping[str, int]


class Release(NamedTuple):
    name: str
    bits: int


class Bind(NamedTuple):
    """From here on, each port means the register of this other name."""

    names: Mapping[str, str]


class Tick(NamedTuple):
    step: int


class Note(NamedTuple):
    subject: StateNote | Port
    name: str


class Call(NamedTuple):
    """A block, on the registers that its ports name. For a `sliced` one, each step has its own."""

    block: Block | None
    part: Part = Part.GOAL
    sliced: Mapping[str, str] = {}
    checked: bool = True
    """Whether its alarms matter."""


class Hold(NamedTuple):
    """A call whose results last for the body, and are then undone."""

    call: Call
    body: list[Op]


class Observe(NamedTuple):
    """All that the goal does after this step."""

    step: int


Op = Take | Release | Bind | Tick | Note | Call | Hold | Observe


class Moment(Enum):
    START = auto()
    STEP = auto()
    JUMP = auto()
    END = auto()


def first_values(step: int) -> Bank:
    """The registers that the start-up fills."""
    return Bank(f"first{step}_")


def own_widths(block: Block | None) -> dict[str, int]:
    return {port: block.ports.get(port, 0) if block else 0 for port in OWN_PORTS}


class Program:
    """`opening`, then `calls` for each of `updates` with `watching` and `rows`, then `closing`."""

    def __init__(self, blocks: Blocks, limit: Limit | None) -> None:
        self.blocks, design, wanted = blocks, blocks.design, blocks.recurrence.goal
        self._peak_count = blocks.peak_count(limit)
        self.updates = blocks.updates
        self.selector = Equals(blocks.time_bits, 0) if design.controlled else None
        """It switches the steps off for the branch whose time register holds the step's number."""
        self.watching = {
            moment: self._guarded(self._goal(wanted.after_step, moment), Phase.RUNNING)
            for moment in (Moment.STEP, Moment.JUMP)
        }
        self.rows = [
            (each, self._guarded([Call(blocks.rows[each.place])], Phase.RUNNING))
            for each in wanted.rows
        ]
        alarms = Bind({ALARM[place]: _END_ALARM[place] for place in range(blocks.end_alarms)})
        self.closing = self._guarded([alarms, *self._goal(wanted.at_end, Moment.END)], Phase.ENDED)

    def calls(self, block: Block, part: Part = Part.STEP) -> list[Op]:
        """An update's block, and then what must not be undone with it."""
        return self._guarded([Call(block, part)], Phase.RUNNING)

    def is_garbage_step(self, update: Update) -> bool:
        """A baseline keeps every value."""
        return update.begins or not self.blocks.design.multistep

    def opening(self, startup: Block | None) -> list[Op]:
        blocks, design = self.blocks, self.blocks.design
        states = range(len(design.formats))

        def bound(bank: Bank, step: int) -> Bind:
            return Bind({bank[d]: first_values(step)[d] for d in states})

        def unloading(watched: bool) -> Iterator[Op]:
            yield bound(NOW, 0)
            for d in states:
                if design.scheme.depth(d) < design.k and blocks.first_watch_reads(d) == watched:
                    yield Call(blocks.initial[d].inverse(), Part.START_UP, checked=False)
                    yield Release(first_values(0)[d], design.formats[d].bits)

        alarms = [ALARM[place] for place in range(blocks.alarms)]
        alarms += [_END_ALARM[place] for place in range(blocks.end_alarms)]
        starting: list[Op] = [
            Take(blocks.kept | {Port.CLOCK: blocks.clock_bits, Port.ESCAPES: blocks.escape_bits}),
            Take(dict.fromkeys(alarms, 1)),
            Call(blocks.loader, Part.START_UP),
            Take(
                {
                    first_values(n)[d]: design.formats[d].bits
                    for n in range(design.k)
                    for d in states
                }
            ),
            bound(NOW, 0),
            *(Call(block, Part.START_UP) for block in blocks.initial),
            *(Note(StateNote(0, d), NOW[d]) for d in states),
        ]
        for step in range(1, design.k):
            starting += [Tick(step), bound(BEFORE, step - 1), bound(NOW, step)]
            starting.append(Call(startup, Part.START_UP))
        starting += unloading(watched=False)
        lasting = {Port.ACTIVE: design.controlled, Port.HIGH_BITS: blocks.high_bits}
        running: list[Op] = [Take(blocks.tallies | lasting)]
        running += self._goal(blocks.recurrence.goal.at_start, Moment.START)
        for step in () if design.controlled else range(1, design.k):
            running += [bound(BEFORE, step - 1), bound(NOW, step), Observe(step)]
        running += unloading(watched=True)
        return self._guarded(starting, Phase.STARTING) + self._guarded(running, Phase.RUNNING)

    def _guarded(self, ops: list[Op], phase: Phase) -> list[Op]:
        """The guard's pass: after each call that has alarms, count an escape if one has sounded."""

        def counting(call: Call) -> list[Op]:
            count = self.blocks.escape_count(call.block, phase) if call.checked else None
            return [Call(count, call.part)] if count else []

        guarded: list[Op] = []
        for op in ops:
            if isinstance(op, Hold):
                op = Hold(op.call, counting(op.call) + op.body)
            guarded += [op, *counting(op)] if isinstance(op, Call) else [op]
        return guarded if self.blocks.design.guarded else ops

    def _goal(self, updates: Iterable[goal.GoalUpdate], moment: Moment) -> list[Op]:
        return [op for each in updates for op in rule_for(_RULES, each)(self, each, moment)]

    def _watch(self, _: goal.Watch, moment: Moment) -> list[Op]:
        blocks = self.blocks
        others = {Moment.START: blocks.watch_start, Moment.JUMP: blocks.watch_jump}
        return [Call(others.get(moment, blocks.watch))]

    def _peak(self, _: goal.Peak, moment: Moment) -> list[Op]:
        name = "step" if moment is Moment.JUMP else moment.name.lower()
        if (reading := self.blocks.peak_readings.get(name)) is None:
            return []
        notes = [Note(port, port) for port in (Port.VALUE, Port.LIVE)]
        return [Hold(Call(reading), [*notes, Call(self._peak_count)])]

    def _rise(self, rise: goal.Rise, moment: Moment) -> list[Op]:
        if moment is Moment.START:
            return [Call(self.blocks.maxima_starts[rise.place])]
        return [Call(self.blocks.maxima[rise.place], sliced={Port.RISE: RISES[rise.place]})]

    def _interpolate(self, _: goal.Interpolate, moment: Moment) -> list[Op]:
        return [Call(self.blocks.interpolation)]

    def _verdict(self, _: goal.Verdict, moment: Moment) -> list[Op]:
        blocks = self.blocks
        ops: list[Op] = [Take(own_widths(blocks.verdict)), Call(blocks.verdict)]
        ops.append(Note(Port.FEASIBLE, Port.FEASIBLE))
        ops += [Note(Port.ESCAPES, Port.ESCAPES)] * bool(blocks.escape_bits)
        if blocks.objective and not blocks.peak_readings:
            ops.append(Note(Port.VALUE, blocks.objective.register.name))
        return ops


_RULES: dict[type, Callable[[Program, Any, Moment], list[Op]]] = {
    goal.Watch: Program._watch,
    goal.Peak: Program._peak,
    goal.Rise: Program._rise,
    goal.Interpolate: Program._interpolate,
    goal.Verdict: Program._verdict,
}
