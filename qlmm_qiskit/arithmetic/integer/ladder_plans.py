"""Where a ladder's carries wait, if it has fewer work qubits than carries.

A carry can wait in its own place's addend qubit, at one more Toffoli than an AND that is erased by
measurement (Cuccaro et al., quant-ph/0410184; with no work qubit at all, Takahashi, Tani and
Kunihiro, arXiv:0910.2530). Where the addend is a constant or an extension, carries are pebbled.
"""

import math
from functools import cache
from itertools import count
from typing import NamedTuple, NoReturn

from qlmm_qiskit.arithmetic.integer.carry_pebbles import ands_to_visit
from qlmm_qiskit.circuit import Cost


class Chain(NamedTuple):
    """What decides a ladder's cost."""

    carries: int
    """Those that must be stored: all but the carry-in and the last one out."""
    own: int = 0
    """The lowest places whose addend qubit stands in no other place."""
    carry_in: bool = True
    controlled: bool = False

    @property
    def least_work(self) -> int:
        return next(spare for spare in count() if plan_chain(self, spare))


class Plan(NamedTuple):
    chain: Chain
    hosted: int
    """Carries that wait in the addend."""
    ands: int
    work: int

    @property
    def cost(self) -> Cost:
        places = self.chain.carries + 1
        toffoli = 2 * (self.hosted + self.ands) + (places if self.chain.controlled else 1)
        return Cost(toffoli, self.ands, depth=12 * self.ands + 8 * places + 8)


@cache
def plan_chain(chain: Chain, spare: int) -> Plan | None:
    """The fewest Toffolis within `spare` work qubits, if they are enough."""
    carries, own, carry_in, controlled = chain
    if spare < 0 or spare >= carries:
        return Plan(chain, 0, carries, carries) if spare >= 0 else None
    if not spare and not carry_in:
        return Plan(chain, carries, 0, 0) if own > carries and not controlled else None
    # With no carry-in, the first carry needs a work qubit for as long as any is hosted.
    lead = int(not carry_in)
    hosted = max(min(own - lead, carries - spare), 0)
    ways = [(0, 0), (lead, hosted)] if hosted else [(0, 0)]
    ands, hosted = min(
        (
            (first + ands_to_visit(carries - first - kept, spare - first), kept)
            for first, kept in ways
        ),
        key=lambda way: (way[0] + way[1], way[1]),
    )
    if ands == math.inf:
        return None
    plan, leaner = Plan(chain, hosted, int(ands), spare), plan_chain(chain, spare - 1)
    return leaner if leaner and leaner[:3] == plan[:3] else plan


def lean_plan(chain: Chain, spare: int | None) -> Plan | None:
    """None where `spare` leaves room for the plain ladder."""
    if spare is None or spare >= chain.carries:
        return None
    return plan_chain(chain, spare) or refuse_spare(spare, chain.least_work)


def refuse_spare(spare: int, least: int) -> NoReturn:
    raise ValueError(f"spare is {spare}, and these carries need at least {least} work qubits")
