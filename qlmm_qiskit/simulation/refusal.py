"""The error for a circuit that cannot be simulated exactly."""


class SimulationError(RuntimeError):
    """A gate leaves the class of circuits that lanes can hold, or a read has no definite value."""

    position: int | None = None
    """The top-level instruction at fault, if the fault arose while running."""
    lane: int | None = None
    """A lane in which it arose."""
