"""Try many random problems: `python -m tests.random_problems 0 300 --keep findings`."""

import argparse
import shutil
import signal
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from qlmm_qiskit import InputError
from tests.random_problems.drawing import Draw
from tests.random_problems.forms import FORMS, forms_of
from tests.random_problems.judging import compiled, judge
from tests.random_problems.planting import KINDS, Planted


class OutOfTime(BaseException):
    pass


def _give_up(*_):
    raise OutOfTime


def verdict_on(seed, folder, seconds, planted):
    signal.signal(signal.SIGPROF, _give_up)
    signal.setitimer(signal.ITIMER_PROF, seconds, 1)
    try:
        draw = Planted(seed) if planted else Draw(seed)
        bound, breaches = judge(draw, compiled(draw, folder))
    except InputError as error:
        return "refused", " ".join(str(error).split())
    except OutOfTime:
        return "unfinished", f"after {seconds:g} s"
    except Exception:
        return "crashed", "\n" + traceback.format_exc()
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    if breaches:
        return "wrong", "; ".join(breaches)
    return "right" if bound else "unbound", f"{bound} decisions"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, help="how many seeds")
    parser.add_argument("--planted", action="store_true", help="large grids with a rare answer")
    parser.add_argument("--without", nargs="+", default=[], choices=sorted(FORMS), metavar="FORM")
    parser.add_argument("--seconds", type=float, default=120, help="CPU time for each draw")
    parser.add_argument("--keep", type=Path, help="a folder for the problems that were not right")
    options = parser.parse_args()
    tally = Counter()
    for seed in range(options.first, options.first + options.count):
        drawn = {KINDS[seed % len(KINDS)]} if options.planted else forms_of(seed)
        if not drawn.isdisjoint(options.without):
            continue
        with tempfile.TemporaryDirectory() as folder:
            began = time.process_time()
            verdict, detail = verdict_on(seed, Path(folder), options.seconds, options.planted)
            spent, forms = time.process_time() - began, ", ".join(sorted(drawn))
            print(f"{seed}\t{verdict}\t{spent:.1f} s\t{forms}\t{detail}", flush=True)
            if options.keep and verdict != "right":
                shutil.copytree(folder, options.keep / f"{verdict}-{seed}", dirs_exist_ok=True)
        tally[verdict] += 1
    print(f"{tally.total()} drawn: " + ", ".join(f"{n} {word}" for word, n in tally.most_common()))
    return int(tally["wrong"] + tally["crashed"] > 0)


if __name__ == "__main__":
    raise SystemExit(main())
