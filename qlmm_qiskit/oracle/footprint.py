"""An oracle's qubits and cost in closed form, and the schedule that meets its cap."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qlmm_qiskit.arithmetic import Equals
from qlmm_qiskit.circuit import Block, Cost
from qlmm_qiskit.circuit.cost import total_cost
from qlmm_qiskit.oracle.blocks import Blocks
from qlmm_qiskit.oracle.guard import Phase
from qlmm_qiskit.oracle.moves import Action
from qlmm_qiskit.oracle.schedule import Pass, Schedule, fewest_steps
from qlmm_qiskit.oracle.signature import (
    OWN_PORTS,
)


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


class _Use(NamedTuple):
    block: Block
    work: int
    """The qubits that are borrowed while it runs."""
    times: int = 1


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
        self._bits = [stored.bits for stored in design.formats]
        self._state = sum(blocks.depth_of(state) * bits for state, bits in enumerate(self._bits))
        self._tallies = sum(blocks.tallies.values()) + design.controlled
        self._other = blocks.model.grid.bits + 1 + blocks.time_bits + blocks.clock_bits
        self._other += sum(blocks.kept.values()) + self._tallies
        self._other += blocks.escape_bits + blocks.alarms + blocks.end_alarms
        self._steps = design.multistep_count if design.multistep else design.steps

        limit = blocks.limit(None)
        self._count, self._mark = blocks.peak_count(limit), blocks.mark(limit)
        selector = Equals(blocks.time_bits, 0) if design.controlled else None
        reading = self._uses(blocks.maxima) + self._reading("step") + self._uses([selector])
        self._watching = self._uses([blocks.watch]) + reading
        self._watching_jump = self._uses([blocks.watch_jump]) + reading
        self._rows = [
            use._replace(times=sum(map(len, rows_after.values())))
            for block, rows_after in blocks.rows
            for use in self._uses([block])
        ]
        self._opening = self._uses([blocks.watch_start, *blocks.maxima_starts]) + self._reading(
            "start"
        )
        self._closing = self._uses([blocks.interpolation], Phase.ENDED) + self._reading("end")
        self._closing += self._uses([blocks.verdict], Phase.ENDED, held=_own(blocks.verdict))
        self._watch_work = _most(
            [use for use in self._watching if use.block is not selector]
            + self._opening
            + self._uses(block for block, rows_after in blocks.rows if min(rows_after) < design.k)
        )
        self._demands = list(self._demands_of_moves())
        self._step_work = max((each.work for each in self._demands), default=0)
        self._final_work = max(
            _most(self._closing), _own(blocks.verdict) + self._borrowed(self._mark)
        )

        self.schedule = Schedule((), self._steps)
        self.startup = blocks.startup(False)
        later = self._state + self._other + self._later_peak()
        if self.startup and self._state + self._other + self._early_peak() > min(
            later, design.max_qubits or later
        ):
            self.startup = min(self.startup, blocks.startup(True), key=self._work_of)
        if design.max_qubits and later > design.max_qubits:
            self.schedule = self._schedule_for(design.max_qubits) or self.schedule

    def _demands_of_moves(self) -> Iterator[_Demand]:
        blocks, design, done = self._blocks, self._blocks.design, 0
        rows = [(sorted(after), _most(self._uses([block]))) for block, after in blocks.rows]
        for move in blocks.timeline.moves:
            block, is_watched = blocks.of(move), move.is_watched
            watching = self._watching_jump if move.action is Action.JUMP else self._watching
            work = _most(self._uses([block]) + watching * is_watched)
            ahead = bool(design.multistep) and move.action is not Action.STEP
            last = done + (1 if ahead else move.steps)
            yield _Demand(done + 1, last, work, ahead, block, move.steps if ahead else 1)
            for steps, needed in rows * is_watched:
                within = steps[
                    bisect_left(steps, move.first) : bisect_left(steps, move.numbers.stop)
                ]
                for place in {min(done + 1 + step - move.first, last) for step in within}:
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

    def _leftovers(self, steps: int) -> int:
        blocks = self._blocks
        return blocks.leftovers_after(steps) if blocks.design.multistep else steps * self._state

    def _schedule_for(self, cap: int) -> Schedule | None:
        design = self._blocks.design
        if design.multistep is None or design.controlled or not self._CHECKPOINTS:
            return None
        free = cap - self._state - self._other - max(self._step_work, self._final_work)
        return fewest_steps(self._steps, free, self._state, self._leftovers) if free >= 0 else None

    def _uses(
        self, laid: Iterable[Block | None], phase: Phase = Phase.RUNNING, held: int = 0
    ) -> list[_Use]:
        """Each block and the count of its alarms, while `held` further qubits are in use."""
        blocks = self._blocks
        return [
            _Use(each, held + self._work_of(each))
            for block in laid
            for each in (block, blocks.escape_count(block, phase))
            if each
        ]

    def _reading(self, moment: str) -> list[_Use]:
        """A peak is read, compared, and its reading undone."""
        if (reading := self._blocks.peak_readings.get(moment)) is None:
            return []
        phase = Phase.ENDED if moment == "end" else Phase.RUNNING
        first, *others = self._uses([reading, self._count], phase, _own(reading))
        return [first._replace(times=2), *others]

    def _early_peak(self) -> int:
        """Qubits beyond `state` and `other`, before the first step leaves anything."""
        blocks = self._blocks
        # A state with a shorter history still needs its initial value for a while.
        shallow = [d for d in range(len(self._bits)) if blocks.depth_of(d) < blocks.design.k]
        watched = [d for d in shallow if blocks.first_watch_reads(d)]
        starting = _most(self._uses([self.startup, *blocks.initial], Phase.STARTING))
        watching = max([self._watch_work, *(self._borrowed(blocks.initial[d]) for d in watched)])
        return max(
            _most(self._uses([blocks.loader], Phase.STARTING)) - self._state - self._tallies,
            sum(self._bits[d] for d in shallow) + starting - self._tallies,
            sum(self._bits[d] for d in watched) + watching,
        )

    def _later_peak(self) -> int:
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
        workspace = max(self._early_peak(), self._later_peak()) - garbage
        return Widths(self._state, garbage, workspace, self._other)

    @property
    def fits(self) -> bool:
        cap = self._blocks.design.max_qubits
        return cap is None or self.widths.qubits <= cap

    @cached_property
    def smallest_cap(self) -> int:
        """The fewest qubits that any schedule of this design needs."""
        low = self._state + self._other + self._early_peak()
        high = self.widths.qubits
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if self._schedule_for(middle) else (middle + 1, high)
        return high

    @cached_property
    def step_cost(self) -> Cost:
        """One step with its watching: the depth is the paper's q_k."""
        both_ways = self._total(self._uses([self._blocks.step]) + self._watching)
        return Cost(*(-(-each // 2) for each in both_ways))

    @cached_property
    def cost(self) -> Cost:
        """One whole oracle call; the depth adds the blocks up, and so is an upper bound."""
        return self.estimate

    @cached_property
    def estimate(self) -> Cost:
        """The `cost` in closed form, which is quick, and exact unless blocks are fitted."""
        blocks, design = self._blocks, self._blocks.design
        shallow = [block for d, block in enumerate(blocks.initial) if blocks.depth_of(d) < design.k]
        once = self._uses([blocks.loader, *blocks.initial], Phase.STARTING)
        once += [_Use(block, 0) for block in shallow] + self._opening + self._rows + self._closing
        for move in blocks.timeline.moves:
            once += [use._replace(times=move.steps) for use in self._uses([blocks.of(move)])[1:]]
        moves = [
            _Use(demand.block, 0, during.times * len(steps) * demand.times)
            for during, demand, steps in self._overlaps()
            if demand.block
        ]
        jumps = sum(move.steps for move in blocks.timeline.moves if move.action is Action.JUMP)
        computing = [
            self._total(once),
            self._total(self._uses([self.startup], Phase.STARTING), design.k - 1),
            self._total(moves),
            self._total(self._watching, design.steps - jumps),
            self._total(self._watching_jump, jumps),
        ]
        return total_cost([*computing, self._mark.cost])

    def _there_and_back(self, block: Block) -> Cost:
        return total_cost([block.cost] * 2)

    def _total(self, uses: list[_Use], times: int = 1) -> Cost:
        costs = (
            Cost(*(times * use.times * part for part in self._there_and_back(use.block)))
            for use in uses
        )
        return total_cost([Cost(), *costs])


def _most(uses: list[_Use]) -> int:
    return max((use.work for use in uses), default=0)


def _own(block: Block) -> int:
    return sum(block.ports.get(port, 0) for port in OWN_PORTS)
