"""Read a program as qubits and cost, update by update, and find the schedule that meets a cap."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from operator import attrgetter
from typing import Any, NamedTuple

from qlmm_qiskit.circuit import Block, Cost
from qlmm_qiskit.circuit.cost import total_cost
from qlmm_qiskit.oracle import program as ops
from qlmm_qiskit.oracle.blocks import Blocks
from qlmm_qiskit.oracle.program import Call, Moment, Op, Program
from qlmm_qiskit.oracle.schedule import Pass, Schedule, fewest_steps
from qlmm_qiskit.recurrence.formulas import Role, rule_for

Reading = Callable[[Any], Cost]
_WITH_DEPTH, _GATES_ALONE = attrgetter("cost"), attrgetter("counts")


@dataclass(frozen=True)
class Widths:
    """The paper's k·Σ(M + E) + N·R_c + R_u, and what that formula leaves out."""

    state: int
    garbage: int
    """The most that the steps hold at once: leftovers, and checkpoints if there are any."""
    workspace: int
    """The most that any block borrows beyond qubits that are idle at the time."""
    other: int
    """The candidate, flag and time registers, the clock, kept values, counters and latches."""

    @property
    def qubits(self) -> int:
        return self.state + self.garbage + self.workspace + self.other


class _Tally(NamedTuple):
    """Of some operations: the qubits that they add at most and in the end, and their blocks."""

    peak: int = 0
    held: int = 0
    blocks: tuple[Block, ...] = ()


class _Demand(NamedTuple):
    """Qubits that are borrowed at these of the steps that leave leftovers, counted from one."""

    first: int
    last: int
    work: int
    ahead: bool
    """Whether it is just before the step, as a restart is."""
    block: Block | None = None
    times: int = 1


class Footprint:
    """If no schedule meets the design's cap, the schedule is a single pass and `fits` is false."""

    _CHECKPOINTS = True

    def __init__(self, blocks: Blocks, spare: int | None) -> None:
        """Each block has room for `spare` work qubits more than its least, or else for its own."""
        self._blocks, self._spare, design = blocks, spare, blocks.design
        self._program = program = Program(blocks, limit := blocks.limit(None))
        self._ports = blocks.model.grid.bits + 1 + blocks.time_bits
        self._state = blocks.high_bits
        self._state += sum(design.scheme.depth(d) * s.bits for d, s in enumerate(design.formats))
        self._steps = sum(each.steps for each in program.updates if program.is_garbage_step(each))
        self._mark, selecting = blocks.mark(limit), [Call(program.selector)]
        self._watching = {
            at: self._fold([*own, *selecting]) for at, own in program.watching.items()
        }
        self._rows = [(rows, self._fold(adding)) for rows, adding in program.rows]
        self._calls = cache(lambda block: self._fold(program.calls(block)))
        self._closing = self._fold(program.closing)
        self._demands = list(self._demands_of_updates())
        self._step_work = max((each.work for each in self._demands), default=0)
        self._final_work = max(self._closing.peak, self._closing.held + self._borrowed(self._mark))

        self.schedule, self.startup = Schedule((), self._steps), blocks.startup(False)
        self._opening = self._fold(program.opening(self.startup))
        self._other = self._ports + self._opening.held - self._state
        later = self._state + self._other + self._later_peak()
        if self.startup and self._ports + self._opening.peak > min(
            later, design.max_qubits or later
        ):
            self.startup = min(self.startup, blocks.startup(True), key=self._work_of)
            self._opening = self._fold(program.opening(self.startup))
        if design.max_qubits and later > design.max_qubits:
            self.schedule = self._schedule_for(design.max_qubits) or self.schedule

    def _fold(self, operations: Iterable[Op]) -> _Tally:
        peak, held, blocks = _Tally()
        for op in operations:
            own = rule_for(_RULES, op)(self, op)
            peak, held, blocks = max(peak, held + own.peak), held + own.held, blocks + own.blocks
        return _Tally(peak, held, blocks)

    def _take(self, op: ops.Take) -> _Tally:
        return _Tally(bits := sum(op.widths.values()), bits)

    def _one_call(self, op: Call) -> _Tally:
        return _Tally(self._work_of(op.block), 0, (op.block,) if op.block else ())

    def _hold(self, op: ops.Hold) -> _Tally:
        taken = ops.Take(ops.own_widths(op.call.block))
        return self._fold([taken, op.call, *op.body, op.call])._replace(held=0)

    def _observe(self, op: ops.Observe) -> _Tally:
        """Rows' blocks are counted once for all."""
        rows = [adding.peak for rows, adding in self._rows if op.step in rows.after]
        watching = self._watching[Moment.STEP]
        return watching._replace(peak=max([watching.peak, *rows]))

    def _borrowed(self, block: Block) -> int:
        if self._spare is None:
            return block.work
        wanted = block.least_work + self._spare
        return wanted if wanted <= block.work else min(wanted, block.most_work)

    def _work_of(self, block: Block | None) -> int:
        """With the qubits that are loaded for it alone."""
        if block is None:
            return 0
        return self._borrowed(block) + sum(block.ports.get(name, 0) for name in self._blocks.givens)

    def _demands_of_updates(self) -> Iterator[_Demand]:
        done, rows = 0, [(sorted(rows.after), adding.peak) for rows, adding in self._rows]
        for update in self._program.updates:
            block, numbers = self._blocks.of(update), update.numbers
            watching = self._watching[Moment.JUMP if update.role is Role.JUMP else Moment.STEP]
            work = max(self._calls(block).peak, watching.peak * update.completes)
            ahead = not self._program.is_garbage_step(update)
            last = done + (1 if ahead else update.steps)
            yield _Demand(done + 1, last, work, ahead, block, update.steps if ahead else 1)
            for steps, needed in rows * update.completes:
                within = steps[bisect_left(steps, numbers.start) : bisect_left(steps, numbers.stop)]
                for place in {min(done + 1 + step - update.first, last) for step in within}:
                    yield _Demand(place, place, needed, ahead)
            done = done if ahead else last

    def _overlaps(self) -> Iterator[tuple[Pass, _Demand, range]]:
        """Each demand with the steps that it has in each pass. A last restart is the tail's."""
        passes = self.schedule.passes
        ends = [each.done + each.steps + (each is passes[-1]) for each in passes]
        for demand in self._demands:
            for place in range(bisect_left(ends, demand.first), bisect_left(ends, demand.last) + 1):
                first = max(demand.first, passes[place].done + 1)
                yield passes[place], demand, range(first, min(demand.last, ends[place]) + 1)

    def _held(self, during: Pass, steps: int) -> int:
        return during.checkpoints * self._state + self._leftovers(steps)

    def _leftovers(self, steps: int) -> int:
        blocks = self._blocks
        return blocks.leftovers_after(steps) if blocks.design.multistep else steps * self._state

    def _schedule_for(self, cap: int) -> Schedule | None:
        design = self._blocks.design
        if design.multistep is None or design.controlled or not self._CHECKPOINTS:
            return None
        free = cap - self._state - self._other - max(self._step_work, self._final_work)
        return fewest_steps(self._steps, free, self._state, self._leftovers) if free >= 0 else None

    def _later_peak(self) -> int:
        """Qubits beyond `state` and `other`, once the opening is over."""
        tail = self.schedule.passes[-1]
        stepping = (
            self._held(during, steps[-1] - during.done - demand.ahead) + demand.work
            for during, demand, steps in self._overlaps()
            if steps
        )
        return max([*stepping, self._held(tail, tail.steps) + self._final_work])

    @cached_property
    def widths(self) -> Widths:
        garbage = max(self._held(each, each.steps) for each in self.schedule.passes)
        workspace = max(self._opening.peak - self._opening.held, self._later_peak()) - garbage
        return Widths(self._state, garbage, workspace, self._other)

    @property
    def fits(self) -> bool:
        cap = self._blocks.design.max_qubits
        return cap is None or self.widths.qubits <= cap

    @cached_property
    def smallest_cap(self) -> int:
        """The fewest qubits that any schedule of this design needs."""
        low, high = self._ports + self._opening.peak, self.widths.qubits
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if self._schedule_for(middle) else (middle + 1, high)
        return high

    @cached_property
    def step_cost(self) -> Cost:
        """One step with its watching: the depth is the paper's q_k."""
        return self._step(_WITH_DEPTH)

    @cached_property
    def step_counts(self) -> Cost:
        """The `step_cost` without its depth, which takes far longer to find."""
        return self._step(_GATES_ALONE)

    @cached_property
    def cost(self) -> Cost:
        """One whole oracle call; the depth adds the blocks up, and so is an upper bound."""
        return self.estimate

    @cached_property
    def estimate(self) -> Cost:
        """The `cost` in closed form, which is quick, and exact unless blocks are fitted."""
        return self._whole(_WITH_DEPTH)

    @cached_property
    def counts(self) -> Cost:
        """The `estimate` without its depth."""
        return self._whole(_GATES_ALONE)

    def _step(self, read: Reading) -> Cost:
        blocks = self._calls(self._blocks.step).blocks + self._watching[Moment.STEP].blocks
        return Cost(*(-(-each // 2) for each in self._total([(blocks, 1)], read)))

    def _whole(self, read: Reading) -> Cost:
        design = self._blocks.design
        uses = [(self._opening.blocks + self._closing.blocks, 1)]
        uses += [(adding.blocks, len(rows.steps)) for rows, adding in self._rows]
        uses += [
            ((demand.block,), during.times * len(steps) * demand.times)
            for during, demand, steps in self._overlaps()
            if demand.block
        ]
        for update in self._program.updates:
            uses.append((self._calls(self._blocks.of(update)).blocks[1:], update.steps))
            unseen = 0 if design.controlled else max(update.numbers[-1] - design.steps, 0)
            watching = self._watching[Moment.JUMP if update.role is Role.JUMP else Moment.STEP]
            uses.append((watching.blocks, (update.steps - unseen) * update.completes))
        return total_cost([self._total(uses, read), read(self._mark)])

    def _there_and_back(self, block: Block, read: Reading) -> Cost:
        return total_cost([read(block)] * 2)

    def _total(self, uses: Iterable[tuple[Iterable[Block], int]], read: Reading) -> Cost:
        costs = (
            Cost(*(times * part for part in self._there_and_back(block, read)))
            for blocks, times in uses
            for block in blocks
        )
        return total_cost([Cost(), *costs])


def _free(footprint: Footprint, op: Op) -> _Tally:
    return _Tally()


_RULES: dict[type, Callable[[Footprint, Any], _Tally]] = {
    ops.Take: Footprint._take,
    ops.Release: lambda footprint, op: _Tally(0, -op.bits),
    ops.Bind: _free,
    ops.Tick: _free,
    ops.Note: _free,
    ops.Call: Footprint._one_call,
    ops.Hold: Footprint._hold,
    ops.Observe: Footprint._observe,
}
