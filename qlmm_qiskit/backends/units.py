"""Quantities as a person would say them."""

_TIMES = (
    ("years", 31_557_600),
    ("days", 86_400),
    ("hours", 3600),
    ("minutes", 60),
    ("seconds", 1),
    ("ms", 1e-3),
)


def spoken_time(seconds: float) -> str:
    """A duration to three digits, in the largest unit of which it is at least two."""
    unit, length = next((pair for pair in _TIMES if seconds >= 2 * pair[1]), ("µs", 1e-6))
    return f"{float(f'{seconds / length:.3g}'):,.12g} {unit}"


def spoken_size(size: int) -> str:
    """A number of bytes."""
    return f"{size / 10**9:,.1f} GB" if size >= 10**9 else f"{size / 10**6:,.0f} MB"
