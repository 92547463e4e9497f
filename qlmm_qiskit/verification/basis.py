"""What a result rests on, so that whoever publishes it can say so."""

from dataclasses import dataclass

from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.proof import prove
from qlmm_qiskit.verification.sweep import Assurance, Verification


@dataclass(frozen=True)
class Basis:
    reference: str
    """How the true solutions were found."""
    checked: int
    """How many candidates the gates were held to them on."""
    candidates: int
    assurance: Assurance | None
    """None if nothing was checked."""
    end_time: float
    """When the run ends. A pinned `step` that does not divide the time ends it early."""
    ends_early: bool
    guard: bool
    unsettled: tuple[str, ...]
    """What the hunt could not rule out among the candidates that were not checked."""

    @property
    def doubts(self) -> list[str]:
        """What to know before trusting it for the candidates that were not checked."""
        if self.assurance in ("exhaustive", "proved"):
            return []
        protection = (
            "the guard marks none whose arithmetic leaves its range (see `export --escaped`)"
            if self.guard
            else "with no guard, one that overflows could be marked by mistake"
        )
        unchecked = f"{self.candidates - self.checked:,} candidates were not checked; {protection}"
        return [unchecked, *(f"the hunt could not settle: {each}" for each in self.unsettled)]


def basis_of(oracle: Oracle, found: Verification | None = None) -> Basis:
    """With no verification, it rests on the checks of its design; a pinned one has had none."""
    model, design, source = oracle.problem.model, oracle.design, found or oracle.provenance
    end = float(design.times(model.start)[-1])
    early = model.end - end > 1e-9 * (model.end - model.start)
    designed: Assurance = "exhaustive" if source.checked == model.grid.count else "sampled"
    if not found and source.checked and oracle.problem.pins.prove and prove(oracle).closed:
        designed = "proved"
    return Basis(
        source.reference,
        source.checked,
        model.grid.count,
        found.assurance if found else designed if source.checked else None,
        model.user_time(end if early else model.end),
        early,
        design.guarded,
        tuple(source.unsettled) * (source.checked < model.grid.count),
    )
