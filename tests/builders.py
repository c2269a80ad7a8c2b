"""Small networks, schemes and scenarios as plain data, and ways to read a log."""

import json
from pathlib import Path

from typer.testing import CliRunner

import feedersim
from feedersim.cli.app import app

ROOT = Path(__file__).parents[1]
ALFE70 = {
    "r_ohm_per_km": 0.41,
    "x_ohm_per_km": 0.38,
    "r0_ohm_per_km": 0.56,
    "x0_ohm_per_km": 1.59,
    "c_nf_per_km": 9.7,
    "c0_nf_per_km": 4.3,
}
CABLE = {**ALFE70, "x_ohm_per_km": 0.11, "c_nf_per_km": 300, "c0_nf_per_km": 300}


def kozarje(name):
    return ROOT / "configs" / f"kozarje-{name}.yaml"


def shipped(prefix):
    (path,) = (ROOT / "scenarios").glob(f"{prefix}*.yaml")
    return path


def network(lines=("AB", "BC", "CD"), sources="A", neutral=None, conductor=ALFE70, km=3, **more):
    """Each line is named after its two buses, or is a pair of longer names."""
    buses = sorted({bus for line in lines for bus in line})
    return {
        "format": 1,
        "buses": {bus: {"kv": 20} for bus in buses},
        "sources": {
            bus: {"bus": bus, "sk_mva": 250, "neutral": neutral or {"r_ohm": 80}} for bus in sources
        },
        "conductors": {"wire": conductor},
        "lines": {
            a + b: {"from": a, "to": b, "sections": [{"conductor": "wire", "km": km}]}
            for a, b in lines
        },
        "loads": {bus: {"bus": bus, "kw": 20, "customers": 10} for bus in buses},
        **more,
    }


def overcurrent(delay_s=None, pickup_a=400, **more):
    return {"function": "overcurrent", "pickup_a": pickup_a, "delay_s": delay_s, **more}


def relay(line, stage, at=None, **more):
    stages = {"high": stage} if "function" in stage else stage
    return {"kind": "relay", "line": line, "at": at or line[0], "stages": stages, **more}


def sectionalizer(line, counts=2, **more):
    place = {"kind": "sectionalizer", "line": line, "at": line[0]}
    return {**place, "counts": counts, "pickup_a": 200, "timing": {"open_ms": 1000}, **more}


def scheme(devices, net=None, **more):
    return {"format": 1, "network": net or network(), "devices": devices, **more}


def fault(line, at_s=0, **more):
    return {"at_s": at_s, "fault": {"line": line, **more}}


def failure(device, part="protection", at_s=0):
    return {"at_s": at_s, "failure": {"device": device, "part": part}}


def play(scheme, *events, link=None, seed=None, **more):
    scenario = {"format": 1, "scheme": scheme, "events": list(events), **more}
    return feedersim.run(scenario, link=link, seed=seed)


def times_ms(result, device, event, stage=None):
    return [
        (entry.t_us - result.origin_us) / 1000
        for entry in result.events
        if (entry.device, entry.event) == (device, event) and stage in (None, entry.stage)
    ]


def cli(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def cli_json(*arguments, status=0):
    result = cli(*arguments, "--json")
    assert result.exit_code == status, result.output
    return json.loads(result.stdout)


def write(path, data):
    path.write_text(json.dumps(data), encoding="utf-8")
    return path


def random_radial(random, size):
    """A tree, each bus's parent, and the buses whose lines get a relay: about half."""
    parents = {
        f"n{i}": f"n{random.randrange(max(0, i - 3), i) or min(i - 1, 1)}" for i in range(1, size)
    }
    lines = [(parent, bus) for bus, parent in parents.items()]
    net = network(lines, sources=["n0"], km=random.uniform(0.3, 2))
    guarded = [bus for bus in parents if bus == "n1" or random.random() < 0.5]
    return net, parents, guarded


def devices_above(bus, parents, guarded):
    """The guarded lines from this bus's own up to the source, each named by its far bus."""
    above = []
    while bus in parents:
        above += [bus] * (bus in guarded)
        bus = parents[bus]
    return above


def haphazard_scheme(random):
    """A random radial scheme with no thought given to its grading."""
    net, parents, guarded = random_radial(random, random.randint(4, 8))
    devices = {}
    for bus in guarded:
        stages = {"low": overcurrent(random.choice([0.1, 0.3, 0.6]), random.uniform(100, 400))}
        if random.random() < 0.4:
            curve = random.choice(["iec_si", "iec_ei", "ieee_vi"])
            stages["low"] |= {"delay_s": None, "curve": curve, "tms": random.uniform(0.05, 0.4)}
            stages["low"]["inverse_reset"] = curve == "ieee_vi"
        if random.random() < 0.6:
            stages["high"] = overcurrent(random.choice([0, 0.08, 0.2]), random.uniform(800, 3000))
        earth = {"pickup_a": random.uniform(10, 60), "delay_s": random.choice([0.1, 0.25, 0.5])}
        stages["earth"] = {"function": "earth_fault", **earth}
        below = [b for b in guarded if devices_above(b, parents, guarded)[1:2] == [bus]]
        if below and random.random() < 0.5:
            started = " or ".join(f"{other}.low.start" for other in below)
            stages["low"] |= random.choice(
                [
                    {"accelerate": {"when": f"not ({started})", "delay_s": 0.04}},
                    {"block": {"when": started}},
                ]
            )
        devices[bus] = relay(
            parents[bus] + bus,
            stages,
            at=parents[bus],
            timing={"reset_ms": random.choice([10, 20, 90])},
            reclose={"dead_times_s": random.choice([[], [0.01], [0.3, 2]])},
        )
    for bus in sorted(parents.keys() - guarded)[:1]:
        devices[bus] = sectionalizer(parents[bus] + bus, at=parents[bus])
    return feedersim.load_scheme(
        scheme(devices, net, link=random.choice(["fibre", "30ms", "70ms"]))
    )


def meshed_scheme():
    """Two sources, two rings, a double circuit, an open tie and directional relays at both ends."""
    lines = ["AB", "BC", "CD", "AE", "EF", "CF", "BE", "DG", "FG"]
    net = network(lines, sources="AD", neutral="solid")
    net["lines"]["AB2"] = net["lines"]["AB"]
    net["switches"] = {"tie": {"line": "FG", "at": "F", "normally_open": True}}
    devices = {
        f"{line}.{at}": relay(line, overcurrent(0.1 + 0.1 * (i % 4), direction="forward"), at=at)
        for i, line in enumerate([*lines[:7], "AB2"])
        for at in line[:2]
    }
    return scheme(devices, net)
