"""The machine and the software that a figure was measured on."""

import os
import platform
import re
from importlib import metadata
from pathlib import Path

from qlmm_qiskit.cluster import usable_cpus

_PACKAGES = ("qlmm-qiskit", "qiskit", "qiskit-aer", "numba", "numpy", "pyscipopt")
_VECTORS = ("avx512f", "avx2", "sve", "asimd", "sse2")


def hardware() -> dict[str, str]:
    listing = Path("/proc/cpuinfo")
    cpu = listing.read_text() if listing.exists() else ""
    model = re.search(r"model name\s*: (.*)", cpu)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return {
        "processor": model[1] if model else platform.machine(),
        "cores": str(usable_cpus()),
        "vectors": next((name for name in _VECTORS if name in cpu.split()), "unknown"),
        "memory": f"{memory / 2**30:.0f} GiB",
        "load at the start": f"{os.getloadavg()[0]:.1f}",
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    } | {name: metadata.version(name) for name in _PACKAGES}
