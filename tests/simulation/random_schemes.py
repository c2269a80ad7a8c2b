"""Seeded schemes and scenarios with a little of everything, and no care for their settings."""

from random import Random

from feedersim.model.fault_types import all_of_kind, wires_text
from tests.builders import ALFE70, CABLE, failure, fault, network, overcurrent, relay, sectionalizer

SHAPES = ("radial", "meshed", "unbalanced")
_NEUTRALS = ("solid", {"r_ohm": 40}, "isolated", {"x_ohm": 900, "parallel_r_ohm": 4000})
_KINDS = ("L1-E", "L2-L3", "L2-L3-E", "L1-L2-L3")


def random_scenario(shape, seed):
    random = Random(f"{shape} {seed}")
    net, poles = _network(random, shape)
    devices = _devices(random, net, poles)
    scheme = {"format": 1, "network": net, "devices": devices, "operating_cases": {}}
    if random.random() < 0.3:
        scheme["scatter"] = {"timing_percent": 10, "delay_percent": 5, "pickup_percent": 8}
    return {"format": 1, "scheme": scheme, "events": _events(random, net, devices, poles)}


def _network(random, shape):
    buses = [chr(ord("A") + number) for number in range(random.randint(8, 14))]
    pairs = [(random.choice(buses[max(i - 4, 0) : i]), buses[i]) for i in range(1, len(buses))]
    neutral = "solid" if shape == "unbalanced" else random.choice(_NEUTRALS)
    sources = "A" + buses[-1] * (shape == "meshed" and random.random() < 0.5)
    rings = [tuple(sorted(random.sample(buses, 2))) for _ in range(3 if shape == "meshed" else 1)]
    rings = [] if shape == "unbalanced" else [x for x in dict.fromkeys(rings) if x not in pairs]
    net = network(pairs + rings, sources, neutral, loads={}, transformers={}, generators={})
    net["conductors"] = {"wire": ALFE70, "cable": CABLE}
    ties = [{"line": a + b, "at": b, "normally_open": True} for a, b in rings]
    net["switches"] = {"tie": ties[0]} if ties else {}
    poles = {bus: frozenset(range(3)) for bus in buses}
    for (near, far), line in zip(pairs + rings, net["lines"].values(), strict=True):
        line["sections"] = [
            {"conductor": random.choice(("wire", "wire", "cable")), "km": random.uniform(0.2, 2)}
            for _ in range(random.choice((1, 1, 2)))
        ]
        if shape == "unbalanced":
            count = random.choice((1, 2, 3, 3, 3))
            poles[far] = frozenset(random.sample(sorted(poles[near]), min(count, len(poles[near]))))
            line["phases"] = wires_text(poles[far])
        if random.random() < 0.3:
            line["from"], line["to"] = far, near
    for bus in buses[1:]:
        _add_plant(random, net, bus, poles[bus], shape == "unbalanced")
    return net, {a + b: poles[b] for a, b in pairs + rings}


def _add_plant(random, net, bus, poles, is_unbalanced):
    if random.random() < 0.8:
        load = {"bus": bus, "kw": random.uniform(10, 200), "kvar": 20, "customers": 3}
        net["loads"][bus] = load | ({"phases": wires_text([min(poles)])} if is_unbalanced else {})
    if len(poles) == 3 and random.random() < 0.12:
        kind = random.choice(("synchronous", "inverter", "induction"))
        net["generators"][f"gen{bus}"] = {"kind": kind, "bus": bus, "mva": random.uniform(0.3, 2)}
    if random.random() < 0.2:
        unit = {"hv": bus, "lv": bus.lower(), "mva": 0.4, "lv_kv": 0.4, "uk_percent": 4}
        single = {"hv_kv": 11.5, "hv_phases": wires_text([min(poles)]), "lv_phases": "L1-L2"}
        three = {"hv_kv": 20, "vector_group": random.choice(("Dyn5", "Dyn5", "YNd1"))}
        net["transformers"][bus] = unit | (three if len(poles) == 3 else single)
        net["buses"][bus.lower()] = {"kv": 0.4}
        net["loads"][bus.lower()] = {"bus": bus.lower(), "kw": 50, "customers": 5}


def _devices(random, net, poles):
    devices = {}
    for line in net["lines"]:
        at = line[0] if random.random() < 0.85 else line[1]
        phase = overcurrent(random.choice((0, 0.1, 0.4)), random.uniform(100, 900))
        inverse = overcurrent(None, random.uniform(80, 300), curve="ieee_vi", tms=0.3)
        inverse["inverse_reset"] = random.random() < 0.5
        stages = {"high": phase, "low": inverse}
        stages["earth"] = {"function": "earth_fault", "pickup_a": 30, "delay_s": 0.5}
        if len(poles[line]) == 3 and random.random() < 0.3:
            phase["direction"] = stages["earth"]["direction"] = "forward"
        reclose = {"dead_times_s": [0.3, 2][: random.randint(1, 2)]}
        reclose["sequence_coordination"] = random.random() < 0.2
        fuse = {
            "kind": "fuse",
            "line": line,
            "at": at,
            "type": random.choice(("15K", "40K", "100T")),
        }
        recloser = relay(line, stages, at, kind="recloser", reclose=reclose)
        single_pole = recloser | {"stages": {"high": phase | {"single_pole": True}}}
        choices = [None, fuse, fuse, recloser, relay(line, stages, at), sectionalizer(line, at=at)]
        if device := recloser if line == "AB" else random.choice([*choices, single_pole]):
            devices[f"on{line}"] = device
    talkers = [name for name, device in devices.items() if "high" in device.get("stages", ())]
    if len(talkers) > 1 and random.random() < 0.4:
        first = devices[talkers[0]]["stages"]
        first["high"] = first["high"] | {"block": {"when": f"{talkers[-1]}.high.start"}}
    return devices


def _events(random, net, devices, poles):
    events = []
    for at_s in (0.01, random.uniform(0.02, 3))[: random.randint(1, 2)]:
        line = random.choice(list(net["lines"]))
        phases = random.choice([x for kind in _KINDS for x in all_of_kind(kind, poles[line])])
        where = {"position": random.random(), "resistance_ohm": random.choice((0, 0, 3, 60))}
        lasting = random.choice(({}, {}, {"clears_after_openings": 1}, {"for_s": 0.05}))
        events.append(fault(line, at_s, phases=phases, **where, **lasting))
    breakers = [name for name, device in devices.items() if "stages" in device]
    if random.random() < 0.3:
        events.append(
            failure(random.choice(breakers), random.choice(("protection", "breaker", "vt")))
        )
    if random.random() < 0.4:
        switch = {
            "name": random.choice([*devices, *net["switches"]]),
            "open": random.random() < 0.5,
        }
        events.append({"at_s": random.choice((0, 1, 6)), "switch": switch})
    return events
