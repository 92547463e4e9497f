"""The trade between qubits and gates that some checked designs allow."""

from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter

import numpy as np

from qlmm_qiskit import progress
from qlmm_qiskit.design.pool.entries import Entry, unbeaten

_CAPS_BETWEEN, _CAPS_BELOW, _REFITTED = 3, 5, 4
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
        entries = [refit for each in singles for refit in (each, *each.refits(None))]
        narrowest = singles[0].qubits
        for cap in np.geomspace(narrowest, singles[-1].qubits, _CAPS_BETWEEN + 2)[1:-1]:
            entries += self._cheapest_under(round(cap))
        entries = [each for each in entries if each.qubits >= narrowest]
        return unbeaten(entries, attrgetter("affordable_gates"), _ROUGH[1])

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
        return [refit for each in (*wider, *others) for refit in each.refits(cap)]

    def _cheapest_under(self, cap: int) -> list[Entry]:
        fitting = [each for each in self.under(cap) if each.oracle.footprint.fits]
        return sorted(fitting, key=_ROUGH[0])[:1]


def _spread(entries: list[Entry]) -> list[Entry]:
    """The ends and a few between, since fitting each takes time."""
    places = np.linspace(0, len(entries) - 1, _REFITTED).round().astype(int)
    return [entry for place, entry in enumerate(entries) if place in places]
