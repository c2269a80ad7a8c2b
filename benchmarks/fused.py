"""Whole commands on feeders with many fuses, beside OpenDSS, in one run on one core.

It exits with 1 if the two programs give different answers. A missed goal is only printed.
"""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import workload
from measuring import IEEE_8500, evenly, find_data, measure, use_one_core

COMMANDS = {
    "sweep": ("--positions", 1),
    "check": (),
    "reliability": ("--positions", 1),
    "grade": (),
}
PARTS = (*COMMANDS, "answers", "8500")
SMALL, LARGE = 200, 2000
FAULTS_ON_A_LINE = 4
PEER_LINES = 50

# The goals are for the large feeder.
TIMES_AS_FAST = 20
MOST_PEER_FAULTS = {"check": 800, "reliability": 400, "grade": 2500}
MOST_MB = {"sweep": 400, "check": 400}
MOST_GROWTH = 15

MASTER_8500 = f"{IEEE_8500}/Master.dss"


def apart(function, *arguments):
    """Calls it in a new process, so that this one stays small enough to measure memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def compare_fused(path, buses):
    import peers
    import same_answers

    lines = [f"l{line}" for line in evenly(range(buses - 1), PEER_LINES)]
    return same_answers.compare(
        same_answers.load(path), peers.opendss_fused(buses), lines, 1e-4, 1e-3
    )


def import_8500(master, folder):
    """Both programs get the same script. Returns it, the scheme's file and the number of fuses."""
    import peers
    from ruamel.yaml import YAML

    commands, script = peers.opendss_8500(master), folder / "ieee8500.dss"
    script.write_text("\n".join(commands))
    measure("-m", "feedersim", "import", script, "--output", folder / "ieee8500.yaml")
    path = folder / "ieee8500-scheme.yaml"
    scheme = YAML().load(path)
    fuses = [device for device in scheme["devices"].values() if device["kind"] == "fuse"]
    for fuse in fuses:
        fuse["cooling_s"] = 0.001  # a fuse in OpenDSS is cold again at each reclosure
    YAML().dump(scheme, path)
    return [*commands, *peers.AS_IMPORTED], path, len(fuses)


def compare_8500(path, commands, line_count):
    import same_answers

    scheme = same_answers.load(path)
    lines, fault_count = same_answers.swept_lines(scheme, line_count)
    sample = evenly(lines, PEER_LINES)
    # Near its least melting current, a T link's time goes with the 22nd power of the current.
    return lines, fault_count, same_answers.compare(scheme, commands, sample, 0.001, 0.02)


def show_comparison(fault_s, summary, differences):
    print(f"  OpenDSS: {1000 * fault_s:.2f} ms of CPU for each fault, {1 / fault_s:,.1f} a second")
    print(f"  {summary}")
    for difference in differences:
        print(f"  DIFFERENT: {difference}")


def goal(text, is_met):
    return f" (goal {text}: {'met' if is_met else 'MISSED'})"


def run_command(name, path, *flags):
    if name == "grade":
        flags = ("--output", path.with_name(f"graded-{path.stem}.yaml"))
    # `check` and `grade` end with 1 if the scheme has a problem, after doing all their work.
    exit_codes = (0, 1) if name in ("check", "grade") else (0,)
    arguments = (name, path, *COMMANDS[name], *flags, "--workers", 1)
    return measure("-m", "feedersim", *arguments, exit_codes=exit_codes)


def show_cost(name, cost, fault_s, swept_faults, has_goals=False):
    memory = f"{cost.peak_mb:.0f} MB"
    if has_goals and name in MOST_MB:
        memory += goal(MOST_MB[name], cost.peak_mb <= MOST_MB[name])
    peer_faults = cost.cpu_s / fault_s
    if name == "sweep":
        times = swept_faults / peer_faults
        speed = f"{swept_faults:,} faults, {times:.1f} times as fast as OpenDSS"
        verdict = goal(TIMES_AS_FAST, times >= TIMES_AS_FAST)
    else:
        speed = f"the time of {peer_faults:,.0f} OpenDSS faults"
        verdict = goal(f"{MOST_PEER_FAULTS[name]:,}", peer_faults <= MOST_PEER_FAULTS[name])
    print(f"  {name}: {cost.cpu_s:.1f} s of CPU; {memory}; {speed}{verdict if has_goals else ''}")


def fused(folder, sizes, names):
    """Whether the answers are the same."""
    cpu_s, are_same = {}, True
    for buses in sizes:
        print(f"The fused workload, {buses:,} buses and {len(workload.fuse_lines(buses))} fuses")
        path = folder / f"fused-{buses}.json"
        path.write_text(json.dumps(workload.fused_scheme(buses)))
        fault_s, summary, differences = apart(compare_fused, path, buses)
        show_comparison(fault_s, summary, differences)
        are_same &= not differences
        for name in names:
            cost = run_command(name, path)
            cpu_s[name, buses] = cost.cpu_s
            show_cost(name, cost, fault_s, FAULTS_ON_A_LINE * (buses - 1), buses == LARGE)
    if names and {SMALL, LARGE} <= set(sizes):
        print(f"Growth of the CPU time from {SMALL} to {LARGE:,} buses")
        for name in names:
            growth = cpu_s[name, LARGE] / cpu_s[name, SMALL]
            print(f"  {name}: {growth:.1f}-fold{goal(MOST_GROWTH, growth <= MOST_GROWTH)}")
    return are_same


def ieee_8500(folder, line_count):
    """Whether no answer differs."""
    master = find_data(MASTER_8500)
    if not master:
        print(f"IEEE 8500: not measured: FEEDERSIM_TEST_DATA has no {MASTER_8500}")
        return True
    commands, path, fuses = apart(import_8500, master, folder)
    print(f"The IEEE 8500-node feeder, with a relay and {fuses} fuses on its laterals")
    lines, fault_count, comparison = apart(compare_8500, path, commands, line_count)
    show_comparison(*comparison)
    fault_s, _, differences = comparison
    cost = run_command("sweep", path, *(f"--line={line}" for line in lines))
    show_cost("sweep", cost, fault_s, fault_count)
    return not differences


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all"
    )
    parser.add_argument(
        "--buses", type=int, nargs="+", default=(SMALL, LARGE), help="sizes of the fused workload"
    )
    parser.add_argument(
        "--lines", type=int, default=1000, help="how many lines of the IEEE 8500 feeder to sweep"
    )
    arguments = parser.parse_args()
    parts = arguments.parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part '{min(unknown)}'; choose from {', '.join(PARTS)}")
    if any(buses < 50 or buses % 10 for buses in arguments.buses) or arguments.lines < 1:
        parser.error("give --buses in tens from 50 up, and --lines from 1 up")
    sys.stdout.reconfigure(line_buffering=True)
    use_one_core()
    are_same = True
    with TemporaryDirectory() as folder:
        if set(parts) != {"8500"}:
            names = [name for name in COMMANDS if name in parts]
            are_same &= fused(Path(folder), arguments.buses, names)
        if "8500" in parts:
            are_same &= ieee_8500(Path(folder), arguments.lines)
    return 0 if are_same else 1


if __name__ == "__main__":
    sys.exit(main())
