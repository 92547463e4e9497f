"""Take shots until a share, or a ratio of two shares, is known to a precision."""

from typing import NamedTuple

from qlmm_qiskit.estimation.iterative import Bounds, IterativeEstimator


class Look(NamedTuple):
    """The interval after so many oracle calls."""

    oracle_calls: int
    low: float
    value: float
    high: float

    @property
    def reach(self) -> float:
        return Bounds(self.low, self.value, self.high).reach


def narrow_share(estimator: IterativeEstimator, precision: float) -> list[Look]:
    looks: list[Look] = []
    while not looks or estimator.share.reach > precision:
        estimator.narrow(precision)
        looks.append(Look(estimator.oracle_calls, *estimator.share))
    return looks


def narrow_ratio(
    part: IterativeEstimator, whole: IterativeEstimator, precision: float, least_whole: float
) -> list[Look]:
    """part/whole, which is at most one. It holds wherever both intervals do, so their risks add.

    The whole is zero or at least `least_whole`. If it is shown to be zero, there are no looks.
    """
    looks: list[Look] = []
    while not whole.share.low:
        if whole.share.high < least_whole:
            return []
        whole.narrow(max(least_whole, precision * whole.share.high / 2))
    while True:
        above, below = part.share, whole.share
        pairs = zip(above, reversed(below), strict=True)
        ratio = Bounds(*(min(top / bottom, 1.0) for top, bottom in pairs))
        looks.append(Look(part.oracle_calls + whole.oracle_calls, *ratio))
        if ratio.reach <= precision:
            return looks
        # An error in the whole counts by the ratio. Each is left about half of the precision.
        wanted = precision * below.high / 2
        if above.reach >= ratio.high * below.reach:
            part.narrow(wanted)
        else:
            whole.narrow(wanted / ratio.high)
