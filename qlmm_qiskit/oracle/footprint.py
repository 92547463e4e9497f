"""An oracle's qubits and cost in closed form, and the schedule that meets its cap."""

from dataclasses import dataclass
from functools import cached_property

from qlmm_qiskit.arithmetic import Equals
from qlmm_qiskit.circuit import Block, Cost
from qlmm_qiskit.circuit.cost import total_cost
from qlmm_qiskit.oracle.blocks import Blocks
from qlmm_qiskit.oracle.schedule import Schedule, fewest_steps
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


class Footprint:
    """If no schedule meets the design's cap, the schedule is a single pass and `fits` is false."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks, design = blocks, blocks.design
        self._bits = [stored.bits for stored in design.formats]
        self._state = sum(blocks.depth_of(state) * bits for state, bits in enumerate(self._bits))
        self._tallies = sum(blocks.tallies.values()) + design.controlled
        self._other = blocks.model.grid.bits + 1 + blocks.time_bits + blocks.clock_bits
        self._other += sum(blocks.kept.values()) + self._tallies
        self._steps = design.multistep_count if blocks.stepper else design.steps

        limit = blocks.limit(None)
        self._count, self._mark = blocks.peak_count(limit), blocks.mark(limit)
        self._selector = Equals(blocks.time_bits, 0) if design.controlled else None
        watching = [_work(blocks.watch), self._reading_work("step")]
        self._watch_work = max(*watching, _work(blocks.watch_start), self._reading_work("start"))
        self._step_work = max(blocks.step.work, _work(self._selector), *watching)
        self._final_work = max(
            _work(blocks.interpolation),
            self._reading_work("end"),
            _around(blocks.verdict, self._mark),
        )

        self.schedule = Schedule((), self._steps)
        self.startup = blocks.runge_kutta.block(lean=False) if blocks.stepper else None
        later = self._state + self._other + self._later_peak()
        if self.startup and self._state + self._other + self._early_peak() > min(
            later, design.max_qubits or later
        ):
            leaner = blocks.runge_kutta.block(lean=True)
            self.startup = min(self.startup, leaner, key=lambda block: block.work)
        if design.max_qubits and later > design.max_qubits:
            self.schedule = self._schedule_for(design.max_qubits) or self.schedule

    def _leftovers(self, steps: int) -> int:
        stepper = self._blocks.stepper
        return stepper.leftovers_after(steps) if stepper else steps * self._state

    def _schedule_for(self, cap: int) -> Schedule | None:
        if self._blocks.stepper is None or self._blocks.design.controlled:
            return None
        free = cap - self._state - self._other - max(self._step_work, self._final_work)
        return fewest_steps(self._steps, free, self._state, self._leftovers) if free >= 0 else None

    def _reading_work(self, moment: str) -> int:
        reading = self._blocks.peak_readings.get(moment)
        return _around(reading, self._count) if reading else 0

    def _early_peak(self) -> int:
        """Qubits beyond `state` and `other`, before the first step leaves anything."""
        blocks = self._blocks
        # A state with a shorter history still needs its initial value for a while.
        shallow = [d for d in range(len(self._bits)) if blocks.depth_of(d) < blocks.design.k]
        watched = [d for d in shallow if blocks.first_watch_reads(d)]
        starting = max(_work(self.startup), *(block.work for block in blocks.initial))
        watching = max([self._watch_work, *(blocks.initial[d].work for d in watched)])
        return max(
            blocks.loader.work - self._state - self._tallies,
            sum(self._bits[d] for d in shallow) + starting - self._tallies,
            sum(self._bits[d] for d in watched) + watching,
        )

    def _later_peak(self) -> int:
        stepping = self.schedule.most_held(self._state, self._leftovers) + self._step_work
        return max(
            stepping, self.schedule.held_at_end(self._state, self._leftovers) + self._final_work
        )

    @cached_property
    def widths(self) -> Widths:
        garbage = self.schedule.most_held(self._state, self._leftovers)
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
        watching = [self._blocks.watch, *self._reading("step"), self._selector]
        return total_cost(block.cost for block in [self._blocks.step, *watching] if block)

    @cached_property
    def cost(self) -> Cost:
        """One whole oracle call; the depth adds the blocks up, and so is an upper bound."""
        blocks, design = self._blocks, self._blocks.design
        shallow = [block for d, block in enumerate(blocks.initial) if blocks.depth_of(d) < design.k]
        once = [blocks.loader, *blocks.initial, *shallow, blocks.watch_start, blocks.interpolation]
        once += [*self._reading("start"), *self._reading("end"), blocks.verdict]
        each_step = [blocks.watch, *self._reading("step"), self._selector]
        uses = [(block, 1) for block in once] + [(block, design.steps) for block in each_step]
        uses += [(self.startup, design.k - 1), (blocks.step, self.schedule.applications)]
        forward = [Cost(*(times * part for part in block.cost)) for block, times in uses if block]
        return total_cost([*forward, *forward, self._mark.cost])

    def _reading(self, moment: str) -> list[Block | None]:
        reading = self._blocks.peak_readings.get(moment)
        return [reading, self._count, reading] if reading else []


def _work(block: Block | None) -> int:
    return block.work if block else 0


def _around(outer: Block, inner: Block | None) -> int:
    """The qubits that it takes to run one block, and another on its results."""
    return sum(outer.ports.get(port, 0) for port in OWN_PORTS) + max(outer.work, _work(inner))
