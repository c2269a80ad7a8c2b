"""Two radial 20 kV feeders with three reclosers: one without fuses, and one with many."""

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


def _network(buses, spans, **rates):
    wire = {"r_ohm_per_km": R_OHM_PER_KM, "x_ohm_per_km": X_OHM_PER_KM, **rates}
    wire |= {"r0_ohm_per_km": 3 * R_OHM_PER_KM, "x0_ohm_per_km": 3 * X_OHM_PER_KM}
    return {
        "format": 1,
        "buses": {f"b{bus}": {"kv": 20} for bus in range(buses)},
        "sources": {"grid": {"bus": "b0", "sk_mva": SOURCE_MVA}},
        "conductors": {"wire": wire},
        "lines": {
            f"l{i}": {"from": f"b{a}", "to": f"b{b}", "sections": [{"conductor": "wire", "km": km}]}
            for i, (a, b, km) in enumerate(spans)
        },
    }


def _recloser(line, pickup_a, delay_s):
    return {
        "kind": "recloser",
        "line": f"l{line}",
        "at": f"b{line}",
        "stages": {"phase": {"function": "overcurrent", "pickup_a": pickup_a, "delay_s": delay_s}},
        "reclose": {"dead_times_s": DEAD_TIMES_S},
    }


def scheme(buses):
    settings = zip(recloser_lines(buses), DELAYS_S, strict=True)
    devices = {f"r{line}": _recloser(line, PICKUP_A, delay_s) for line, delay_s in settings}
    return {"format": 1, "network": _network(buses, lines(buses)), "devices": devices}


# The fused workload is what a utility's feeder looks like.
MELTING = ((40, 300), (100, 1), (300, 0.08), (900, 0.01))
CLEARING = ((48, 300), (130, 1), (400, 0.1), (3000, 0.015))
FUSED_PICKUPS_A = (400, 340, 280)
FUSED_DELAYS_S = (1.0, 0.7, 0.4)
LOAD_KW = 4000
LATERAL_LINES, LATERAL_LINE_KM = 9, 0.15


def fused_lines(buses):
    """A tenth of the buses are the trunk, and each of them has a lateral. As in `lines`."""
    trunk = buses // 10
    found = [(bus, bus + 1, TRUNK_KM / (trunk - 1)) for bus in range(trunk - 1)]
    for bus in range(trunk, buses):
        lateral, along = divmod(bus - trunk, LATERAL_LINES)
        found.append((bus - 1 if along else max(lateral, 1), bus, LATERAL_LINE_KM))
    return found


def fuse_lines(buses):
    return range(buses // 10 - 1, buses - 1, LATERAL_LINES)


def fused_recloser_lines(buses):
    return [(buses // 10 - 1) * third // 3 for third in range(3)]


def fused_scheme(buses):
    spans = fused_lines(buses)
    network = _network(buses, spans, faults_per_km_year=0.1, repair_h=3)
    share = {"kw": LOAD_KW / (buses - 1), "customers": 1}
    network["loads"] = {f"p{bus}": {"bus": f"b{bus}", **share} for bus in range(1, buses)}
    settings = zip(fused_recloser_lines(buses), FUSED_PICKUPS_A, FUSED_DELAYS_S, strict=True)
    devices = {
        f"r{line}": _recloser(line, pickup_a, delay_s) for line, pickup_a, delay_s in settings
    }
    for line in fuse_lines(buses):
        place = {"kind": "fuse", "line": f"l{line}", "at": f"b{spans[line][0]}"}
        devices[f"f{line}"] = {**place, "melting": MELTING, "clearing": CLEARING}
    return {"format": 1, "network": network, "devices": devices}
