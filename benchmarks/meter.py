"""Run a command and print its output, time and peak memory as JSON: `meter.py LIMIT COMMAND...`.

A child's peak memory starts from its parent's, so this small process stands between the two.
"""

import json
import resource
import subprocess
import sys
import time

if __name__ == "__main__":
    limit, began = float(sys.argv[1]), time.perf_counter()
    try:
        child = subprocess.run(sys.argv[2:], capture_output=True, text=True, timeout=limit)
        status, output, errors = child.returncode, child.stdout, child.stderr
    except subprocess.TimeoutExpired:
        status, output, errors = -1, "", f"stopped after {limit:g} s"
    except OSError as error:
        status, output, errors = -1, "", f"cannot start: {error.strerror}"
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    measured = {
        "seconds": time.perf_counter() - began,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "megabytes": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
    }
    print(json.dumps({"status": status, "output": output, "errors": errors} | measured))
