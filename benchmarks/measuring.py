"""What the benchmarks share: the cost of a child process, one core, and the test data."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

IEEE_8500 = "opendss/IEEETestCases/8500-Node"


class Cost(NamedTuple):
    elapsed_s: float
    cpu_s: float
    peak_mb: float  # of the largest process


def measure(*arguments, stdout=subprocess.DEVNULL, exit_codes=(0,)):
    """Runs Python with these arguments, and ends the benchmark if that fails.

    Linux counts the caller's memory in the child's peak, so the caller must stay small.
    """
    command = [sys.executable, *map(str, arguments)]
    with TemporaryFile("w+") as log:
        began_s = time.perf_counter()
        process = subprocess.Popen(command, stdout=stdout, stderr=log, cwd=Path(__file__).parent)
        _, status, usage = os.wait4(process.pid, 0)
        elapsed_s = time.perf_counter() - began_s
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        errors = log.read()
    # A crash has the same exit code as a check that finds a problem.
    if process.returncode not in exit_codes or "Traceback" in errors:
        sys.exit(f"This failed with {process.returncode}: {' '.join(command)}\n{errors}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(elapsed_s, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def use_one_core():
    """For this process and its children."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def find_data(name):
    """The file under FEEDERSIM_TEST_DATA (docs/test-data.md), or None if it is not there."""
    path = Path(os.environ.get("FEEDERSIM_TEST_DATA", ""), name)
    return path.resolve() if path.is_file() else None


def evenly(items, count):
    """The middle one of each of `count` equal parts, or all if there are no more than that."""
    count = min(count, len(items))
    return [items[(2 * part + 1) * len(items) // (2 * count)] for part in range(count)]
