"""What every builder shares: the choice of adder, and reading a register as a number."""

from typing import Literal, get_args

Adder = Literal["ripple", "qft"]


def check(adder: str, **widths: int) -> None:
    """Refuse an unknown adder or an empty register."""
    if adder not in get_args(Adder):
        raise ValueError(f"adder must be 'ripple' or 'qft', not {adder!r}")
    for name, width in widths.items():
        if width < 1:
            raise ValueError(f"{name} must be at least 1, not {width}")


def as_integer(word: int, bits: int, signed: bool) -> int:
    """A register's content, in two's complement if it is signed."""
    return word - (1 << bits) if signed and word >> (bits - 1) else word


def wrap(number: int, bits: int) -> int:
    return number % (1 << bits)


def bits_for(low: int, high: int) -> int:
    """The width that holds `low` to `high`: signed if `low` is negative."""
    if low >= 0:
        return max(high.bit_length(), 1)
    return max((-low - 1).bit_length(), max(high, 0).bit_length()) + 1
