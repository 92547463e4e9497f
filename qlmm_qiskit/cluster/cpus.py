"""How many CPUs this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_QUOTA_FILES = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))
"""Of cgroup v2 and v1. With no quota, they start with `max` and -1."""


def usable_cpus() -> int:
    """The least of its affinity and of the quotas of all the control groups that hold it."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [count or 1]
    for group in _control_groups():
        for names in _QUOTA_FILES:
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
                limits += [math.ceil(quota / period)] if quota > 0 else []
    return min(limits)


def _control_groups() -> Iterator[Path]:
    """Its own and all above them. A container may see its own at the top, under no name."""
    yield _CGROUPS
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(path.lstrip("/"))
                for mount in {controllers, controllers and "cpu"}:
                    yield from (_CGROUPS / mount / group for group in (own, *own.parents))
