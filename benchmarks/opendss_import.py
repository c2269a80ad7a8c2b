"""The IEEE 8500-node feeder from its script to its fault table, beside OpenDSS's own fault study.

It needs FEEDERSIM_TEST_DATA (docs/test-data.md), and exits with 1 if a limit is missed.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import IEEE_8500, Cost, find_data, measure

MASTER = f"{IEEE_8500}/Master.dss"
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


def measured(label: str, output: Path, *arguments: object) -> Cost:
    with output.open("wb") as file:
        cost = measure(*arguments, stdout=file)
    print(f"{label:28}{cost.elapsed_s:6.1f} s ({cost.cpu_s:4.1f} s of CPU){cost.peak_mb:6.0f} MB")
    return cost


def main() -> int:
    master = find_data(MASTER)
    if not master:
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
    total_s, peak_mb = sum(step.elapsed_s for step in steps), max(step.peak_mb for step in steps)
    is_met = total_s <= LIMIT_S and peak_mb <= LIMIT_MB
    print(
        f"IEEE 8500, {buses} buses: {total_s:.1f} s and {peak_mb:.0f} MB, "
        f"{'within' if is_met else 'BEYOND'} the limits of {LIMIT_S} s and {LIMIT_MB} MB"
    )
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
