"""The trade between qubits and gates that some checked designs allow."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from operator import attrgetter

import numpy as np

from qlmm_qiskit import progress
from qlmm_qiskit.design.scoring import Entry, cheapest, unbeaten
from qlmm_qiskit.design.sizing.drafts import refitted

_CAPS_BETWEEN, _CAPS_BELOW, _REFITTED = 3, 5, 4
# A unitary adder needs no work qubit to be at its cheapest, but a sum gains from many.
_SPARES = {False: (0, None, 24), True: (0, 6, None)}
# A neighbour is worth a word if it has at most so many times the qubits, and of the gates.
_A_FEW_MORE, _FAR_CHEAPER = 1.3, 0.6
_GATES, _DEPTH = attrgetter("gates"), attrgetter("depth")
_ROUGH = attrgetter("rough_gates"), attrgetter("rough_depth")


class Fitted:
    """From single passes. Only the front goes below the narrowest of them."""

    def __init__(self, singles: Sequence[Entry]) -> None:
        self._singles = unbeaten(singles, *_ROUGH)

    @cached_property
    def finalists(self) -> list[Entry]:
        singles = self._singles
        if not singles:
            return []
        progress.report("Fitting designs to fewer qubits")
        entries = [other for each in singles for other in (each, *_refits(each, None))]
        narrowest = min(each.qubits for each in entries)
        for cap in np.geomspace(narrowest, singles[-1].qubits, _CAPS_BETWEEN + 2)[1:-1]:
            entries += [e for e in self._cheapest_under(round(cap)) if e.qubits > narrowest]
        return unbeaten(entries, attrgetter("affordable_gates"), _ROUGH[1])

    def far_cheaper_than(self, own: Entry) -> Entry | None:
        """The design with the least volume, among those a little wider and far cheaper."""
        near = [
            each
            for each in self.finalists
            if each.qubits <= _A_FEW_MORE * own.qubits
            and each.affordable_gates <= _FAR_CHEAPER * own.affordable_gates
        ]
        return cheapest(near, "volume")

    def front(self) -> list[Entry]:
        """No other design is as narrow and has fewer gates, or no other has less depth."""
        if not (entries := list(self.finalists)):
            return []
        smallest = min(each.oracle.footprint.smallest_cap for each in self.under(1))
        caps = np.geomspace(smallest, entries[0].qubits, _CAPS_BELOW + 1)[:-1].round().astype(int)
        for done, cap in enumerate(np.unique(caps).tolist()):
            progress.report("Tracing the front", done, len(caps))
            entries += self._cheapest_under(cap)
        return unbeaten(entries, _GATES, _DEPTH)

    def under(self, cap: int, others: Sequence[Entry] = ()) -> list[Entry]:
        """The wider designs, fitted to the cap as far as they can be."""
        wider = _spread([each for each in self._singles if each.qubits > cap])
        return [other for each in (*wider, *others) for other in _refits(each, cap)]

    def _cheapest_under(self, cap: int) -> list[Entry]:
        fitting = [each for each in self.under(cap) if each.oracle.footprint.fits]
        return sorted(fitting, key=_ROUGH[0])[:1]


def refit(entry: Entry, cap: int | None, spare: int | None) -> Entry:
    """Neither a cap nor the adders' spare qubits change one bit of a result."""
    design = replace(entry.oracle.design, max_qubits=cap, spare=spare)
    if design == entry.oracle.design:
        return entry
    return replace(entry, oracle=refitted(entry.oracle, design), proved_for=None)


def _refits(entry: Entry, cap: int | None) -> Iterator[Entry]:
    design = entry.oracle.design
    spares = _SPARES[design.measured] if design.adders == "ripple" else (0, None)
    fixed = entry.oracle.problem.pins.spare is not None
    for spare in (design.spare,) if fixed else spares[: 2 if cap else None]:
        yield refit(entry, cap, spare)
        # Passes share out the qubits by themselves.
        if design.measured and cap and refit(entry, None, spare).qubits > cap:
            return


def _spread(entries: list[Entry]) -> list[Entry]:
    """The ends and a few between, since fitting each takes time."""
    places = np.linspace(0, len(entries) - 1, _REFITTED).round().astype(int)
    return [entry for place, entry in enumerate(entries) if place in places]
