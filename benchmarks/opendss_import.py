"""The IEEE 8500-node feeder from its script to its fault table, beside OpenDSS's own fault study.

It needs FEEDERSIM_TEST_DATA (docs/test-data.md), and exits with 1 if a limit is missed.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

MASTER = "opendss/IEEETestCases/8500-Node/Master.dss"
LIMIT_S, LIMIT_MB = 30, 600

FAULT_STUDY = """
import sys
import opendssdirect as dss

dss.Basic.AllowChangeDir(False)
for command in (f'redirect "{sys.argv[1]}"', "set maxiterations=20", "solve mode=faultstudy"):
    dss.Text.Command(command)
for index in range(dss.Circuit.NumBuses()):
    dss.Circuit.SetActiveBusi(index)
    dss.Bus.Isc()
"""


def measured(label: str, output: Path, *arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes of a Python process. The peak is that of its largest process."""
    started_s = time.perf_counter()
    with output.open("wb") as file, output.with_suffix(".log").open("w+") as log:
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=file, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{label} failed:\n{log.read()}")
    elapsed_s = time.perf_counter() - started_s
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    cpu_s = usage.ru_utime + usage.ru_stime
    print(f"{label:28}{elapsed_s:6.1f} s ({cpu_s:4.1f} s of CPU){peak_mb:6.0f} MB")
    return elapsed_s, peak_mb


def main() -> int:
    master = Path(os.environ.get("FEEDERSIM_TEST_DATA", ""), MASTER)
    if not master.is_file():
        print(f"IEEE 8500: not measured: FEEDERSIM_TEST_DATA has no {MASTER}")
        return 0
    with TemporaryDirectory() as folder:
        network, output = Path(folder, "network.yaml"), Path(folder, "output.json")
        command = ("-m", "feedersim")
        steps = [
            measured("feedersim import", output, *command, "import", master, "--output", network),
            measured(
                "feedersim faults",
                output,
                *command,
                "faults",
                network,
                "--method",
                "phase",
                "--json",
            ),
        ]
        buses = len(json.loads(output.read_bytes())["buses"])
        measured("OpenDSS, its fault study", output, "-c", FAULT_STUDY, master)
    total_s, peak_mb = sum(each[0] for each in steps), max(each[1] for each in steps)
    is_met = total_s <= LIMIT_S and peak_mb <= LIMIT_MB
    print(
        f"IEEE 8500, {buses} buses: {total_s:.1f} s and {peak_mb:.0f} MB, "
        f"{'within' if is_met else 'BEYOND'} the limits of {LIMIT_S} s and {LIMIT_MB} MB"
    )
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
