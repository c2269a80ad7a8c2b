"""Large studies through the command line: wall and CPU time, and the largest peak memory.

It reads the memory from the operating system's accounts, so it needs Linux.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import measuring
import workload

GOOSE = Path(__file__).parents[1] / "configs" / "kozarje-goose.yaml"
CASES = """
import sys, time, feedersim, speed, workload
buses = int(sys.argv[1])
scheme = feedersim.load_scheme(workload.scheme(buses))
cases = speed.cases_on(workload.faulted_lines(buses, 500))
began = time.perf_counter()
speed.play_all(scheme, cases, shortcut=False)
print(f"{2 * (time.perf_counter() - began):.2f} ms a case; ", end="")
"""


GRADE = """
import sys, feedersim
print(f"{len(feedersim.grade(sys.argv[1]).proofs)} operating cases; ", end="")
"""


OBERRHEIN = """
import json, sys, warnings, feedersim, pandapower.networks
warnings.simplefilter("ignore")
network = feedersim.import_network(pandapower.networks.mv_oberrhein()).network
scheme = feedersim.first_scheme(network).as_data()
for path, cases in zip(sys.argv[1:], ({"operating_cases": {}}, {})):
    with open(path, "w") as file:
        json.dump(scheme | cases, file)
"""


# A common risk, a rarer one, and one near 1e-9 that rests on outages.
LATENCY_LINKS = (
    ("4g", 1e-3),
    ("5g", 1e-3),
    ("{profile: 5g-private, outages: {per_year: 0.04, mean_s: 600}}", 1e-9),
)
LATENCY = """
import contextlib, io, json, sys
from feedersim.cli.app import main
sys.argv[:1] = ["feedersim", "latency", "--json"]
with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
    main()
risk, low, high = json.loads(printed.getvalue())["links"][1]["risk"].values()
print(f"risk {risk:.2g}, {low / risk - 1:+.0%} to {high / risk - 1:+.0%}; ", end="")
"""


def measure(label, *arguments, quiet=True, **options):
    print(f"{label}: ", end="", flush=True)
    cost = measuring.measure(*arguments, stdout=subprocess.DEVNULL if quiet else None, **options)
    print(f"{cost.elapsed_s:.0f} s, {cost.cpu_s:.1f} s of CPU, {cost.peak_mb:.0f} MB")


def command(label, *arguments):
    measure(label, "-m", "feedersim", *arguments, "--json")


def oberrhein():
    with tempfile.TemporaryDirectory() as folder:
        paths = {
            "its normal state": Path(folder, "normal.json"),
            "all its operating cases": Path(folder, "all.json"),
        }
        measuring.measure("-c", OBERRHEIN, *paths.values())
        for label, path in paths.items():
            flags = ("--output", path.with_suffix(".yaml"), "--workers", 1)
            arguments = ("-m", "feedersim", "grade", path, *flags)
            measure(f"`grade` of mv_oberrhein in {label}", *arguments, exit_codes=(0, 1))


if __name__ == "__main__":
    proposed = GOOSE.with_name("kozarje-proposed.yaml")
    measure("`grade` of Kozarje", "-c", GRADE, proposed, quiet=False)
    oberrhein()
    for link, target_risk in LATENCY_LINKS:
        flags = ("--link", link, "--target-risk", target_risk, "--workers", 1)
        measure(f"`latency` of Kozarje on {link}", "-c", LATENCY, GOOSE, *flags, quiet=False)
    permissive = GOOSE.with_name("kozarje-permissive.yaml")
    command(
        "`latency` of its permissive scheme on 4g",
        "latency",
        permissive,
        "--link",
        "4g",
        "--workers",
        1,
    )
    two = ("--workers", 2)
    command(
        "100,000 runs on 5g, latency", "latency", GOOSE, "--link", "5g", "--runs", 100_000, *two
    )
    command("A sweep of 1,000,120 cases", "sweep", GOOSE, "--positions", 22_730, *two)
    command("Expected indices", "reliability", GOOSE, *two)
    command("10,000 years", "reliability", GOOSE, "--years", 10_000, *two)
    for buses in (2000, 20_000):
        measure(f"500 sequences on {buses} buses", "-c", CASES, buses, quiet=False)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "network.json"
            path.write_text(json.dumps(workload.scheme(buses)["network"]))
            command(f"`faults` on {buses} buses, from its file", "faults", path)
