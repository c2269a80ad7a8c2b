import json
import os
import subprocess
import sys
from pathlib import Path
from subprocess import DEVNULL, PIPE

import pytest
from ruamel.yaml import YAML

import feedersim
from tests.builders import ROOT, fault, kozarje, overcurrent, relay, scheme, write
from tests.live.cases import scenario
from tests.live.conftest import free_port

FEEDERSIM = [sys.executable, "-m", "feedersim"]
COMPOSE = ROOT / "docker" / "compose.yaml"


def result_of(process):
    output, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    return json.loads(output)


def trips(result, device):
    return [
        (e["t_s"], e["accelerated"])
        for e in result["events"]
        if (e["device"], e["event"]) == (device, "trip")
    ]


@pytest.mark.parametrize(("behaviour", "flags"), [("stays", []), ("starts", ["--no-simulation"])])
def test_libiec61850_hears_us_and_accelerates_or_holds_back_our_j32(
    namespace, spawn, tmp_path, behaviour, flags
):
    data = feedersim.load_scenario(scenario()).scheme.as_data()
    devices = data["devices"]
    del devices["J11"]
    # A condition that asks for J32's start makes it publish that.
    devices["PG11"]["stages"]["high"]["release"] = {"when": "J32.high.start"}
    signals = {"high.start": {"value": [0], "quality": [1]}}
    data["externals"] = {
        "J11": {
            "control_block": "RealPROT/LLN0$GO$gcb",
            "mac": "01-0C-CD-01-01-00",
            "signals": signals,
        }
    }
    case = write(
        tmp_path / "case.yaml",
        {"format": 1, "scheme": data, "events": [fault("Litostroj-Kozarje", 1.5)]},
    )

    script = Path(__file__).with_name("real_j11.py")
    peer = spawn(
        *namespace,
        sys.executable,
        script,
        "theirs",
        "J32PROT/LLN0$GO$gcbSignals",
        behaviour,
        stdout=PIPE,
    )
    wire = ["--transport", "ethernet", "--interface", "ours", *flags]
    result = result_of(
        spawn(*namespace, *FEEDERSIM, "live", case, *wire, "--json", stdout=PIPE, stderr=PIPE)
    )
    peer.terminate()

    simulated = not flags
    heard = [json.loads(line) for line in peer.stdout if line.startswith("[")]
    assert heard == [[1, False, simulated, 0], [2, True, simulated, 0], [3, False, simulated, 0]]
    at_s, accelerated = trips(result, "J32")[0]
    expected = (1.92, True) if behaviour == "stays" else (2.72, False)
    assert (at_s, accelerated) == (pytest.approx(expected[0], abs=0.2), expected[1])


def test_r_goose_reaches_a_multicast_group_on_a_named_address(namespace, spawn, tmp_path):
    case = write(tmp_path / "case.yaml", scenario(fault("Kozarje-T1")))
    wire = ["--transport", "udp", "--bind", "192.0.2.1", "--group", "239.192.0.1"]
    result = result_of(
        spawn(*namespace, *FEEDERSIM, "live", case, *wire, "--json", stdout=PIPE, stderr=PIPE)
    )
    assert (result["verdict"], result["tripped"]) == ("selective", ["J11"])


def test_protection_outlives_an_ied_and_takes_it_back(spawn, tmp_path):
    fast = overcurrent(1.2, accelerate={"when": "not R2.high.start", "delay_s": 0.4})
    upper = relay("AB", fast, reclose={"dead_times_s": [0.3], "reclaim_s": 1})
    protection = scheme({"R1": upper, "R2": relay("BC", overcurrent(0.7))}, goose={"max_ms": 200})
    transient = {"clears_after_openings": 1}
    events = [
        {"at_s": 0.1, "frequency": {"hz": 50}},
        fault("AB", 2, **transient),
        fault("AB", 14, **transient),
    ]
    case = write(tmp_path / "case.yaml", {"format": 1, "scheme": protection, "events": events})
    address, udp = f"127.0.0.1:{free_port()}", ["--transport", "udp"]

    def ied(name, *more):
        return spawn(*FEEDERSIM, "ied", case, name, "--plant", address, *udp, *more, stderr=PIPE)

    plant = spawn(*FEEDERSIM, "plant", case, "--listen", address, *udp, stdout=PIPE, stderr=DEVNULL)
    first, second, misfit = ied("R1"), ied("R2"), ied("R2", "--link", "4g")
    log = []
    for line in plant.stdout:
        log.append(" ".join(line.split()[2:]))
        if log[-1].startswith("system frequency"):
            second.kill()
        elif log[-1] == "R1 close" and second.poll() is not None:
            second = ied("R2")
    told = [
        line
        for line in log
        if line.startswith(("R1 trip", "R1 expired", "R1 receive", "R2 failure"))
    ]
    assert [" ".join(line.split()[:2]) for line in told[:4]] == [
        "R2 failure",
        "R1 expired",
        "R1 trip",
        "R1 receive",
    ]
    assert (told[2], told[-1]) == ("R1 trip high", "R1 trip high accelerated")
    assert [process.wait(30) for process in (plant, first, misfit)] == [0, 0, 2]


def test_the_compose_file_meets_its_schema_and_has_every_kozarje_device():
    command = [
        sys.executable,
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        COMPOSE,
    ]
    subprocess.run(command, check=True)
    commands = [
        service["command"] for service in YAML(typ="safe").load(COMPOSE)["services"].values()
    ]
    assert [c[-1] for c in commands if c[0] == "ied"] == list(
        feedersim.load_scheme(kozarje("goose")).devices
    )
    assert "\nUSER feedersim\n" in (ROOT / "docker" / "Dockerfile").read_text()


def test_the_commands_of_the_compose_file_play_their_scenario(namespace, spawn, tool, tmp_path):
    feedersim.examples(tmp_path)
    services = YAML(typ="safe").load(COMPOSE)["services"]
    broker = services.pop("mosquitto")
    outside, inside, _ = broker["volumes"][0].split(":")
    arguments = [
        COMPOSE.parent / outside if word == inside else word for word in broker["command"][1:]
    ]
    spawn(*namespace, tool(broker["command"][0]), *arguments, stderr=DEVNULL)

    processes = {}
    for name, service in services.items():
        # Only the host names differ: here all services share one loopback.
        variables = {
            key: value.replace("mosquitto:", "127.0.0.1:").replace("plant:", "127.0.0.1:")
            for key, value in service["environment"].items()
        }
        options = {
            "env": os.environ | variables,
            "cwd": tmp_path,
            "stdout": PIPE,
            "stderr": DEVNULL,
        }
        processes[name] = spawn(*namespace, *FEEDERSIM, *service["command"], **options)
    output, _ = processes["plant"].communicate(timeout=180)
    assert (
        "J11          lockout" in output
        and "J32          receive" in output
        and "Verdict:" in output
    )
    assert [process.wait(30) for name, process in processes.items() if name != "plant"] == [0] * 8
