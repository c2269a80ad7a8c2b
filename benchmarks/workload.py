"""The sequence workload: a radial 20 kV feeder with three reclosers."""

import math
from random import Random

TRUNK_KM = 15
R_OHM_PER_KM, X_OHM_PER_KM = 0.306, 0.35
SOURCE_MVA = 250
PICKUP_A = 400
DELAYS_S = (0.7, 0.4, 0.1)
DEAD_TIMES_S = (0.3, 30)


def lines(buses):
    """(from, to, km) for the trunk and then the laterals. Line i ends at bus i + 1."""
    trunk = trunk_lines(buses)
    found = [(bus, bus + 1, TRUNK_KM / trunk) for bus in range(trunk)]
    random = Random(1)
    for bus in range(trunk + 1, buses):
        carries_on = bus > trunk + 1 and random.random() < 0.8
        found.append((bus - 1 if carries_on else random.randint(1, trunk), bus, 0.1))
    return found


def trunk_lines(buses):
    return 12 if buses <= 20 else 150


def recloser_lines(buses):
    return [trunk_lines(buses) * third // 3 for third in range(3)]


def faulted_lines(buses, count):
    """Each run has its fault at the far end of another line."""
    order = list(range(buses - 1))
    Random(2).shuffle(order)
    return (order * math.ceil(count / len(order)))[:count]


def scheme(buses):
    wire = {"r_ohm_per_km": R_OHM_PER_KM, "x_ohm_per_km": X_OHM_PER_KM}
    wire |= {"r0_ohm_per_km": 3 * R_OHM_PER_KM, "x0_ohm_per_km": 3 * X_OHM_PER_KM}
    network = {
        "format": 1,
        "buses": {f"b{bus}": {"kv": 20} for bus in range(buses)},
        "sources": {"grid": {"bus": "b0", "sk_mva": SOURCE_MVA}},
        "conductors": {"wire": wire},
        "lines": {
            f"l{i}": {"from": f"b{a}", "to": f"b{b}", "sections": [{"conductor": "wire", "km": km}]}
            for i, (a, b, km) in enumerate(lines(buses))
        },
    }
    devices = {
        f"r{line}": {
            "kind": "recloser",
            "line": f"l{line}",
            "at": f"b{line}",
            "stages": {
                "phase": {"function": "overcurrent", "pickup_a": PICKUP_A, "delay_s": delay}
            },
            "reclose": {"dead_times_s": DEAD_TIMES_S},
        }
        for line, delay in zip(recloser_lines(buses), DELAYS_S, strict=True)
    }
    return {"format": 1, "network": network, "devices": devices}
