"""Devices for a network that has none, with settings for `grade` to start from."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from feedersim.grid.earthing import EarthingMap
from feedersim.grid.topology import Topology
from feedersim.model.loading import Input, load_network, load_scheme
from feedersim.model.network import Network
from feedersim.model.problems import mend, refusal, warn
from feedersim.model.scheme import Scheme
from feedersim.simulation.simulator import Simulator
from feedersim.studies.grading.pickups import zones_of

_LEAST_KV, _MOST_KV = 1, 52
_DEAD_TIMES_S = (0.3, 30)
_LEAST_PHASE_A = 50
_LOAD_HEADROOM = 1.5  # for cold load, and some back-feed
_EARTH_A = 20
_SENSITIVE = {"function": "sensitive_earth_fault", "pickup_a": 1, "u0_percent": 20}


def _feeding_ends(network: Network) -> tuple[dict[str, str], set[str]]:
    """For each supplied line, its end nearer to a source; and the buses of the substations."""
    cut = {(s.line, s.at) for s in network.switches.values() if s.normally_open}
    branches = defaultdict(list)
    for name, line in network.lines.items():
        if not line.earthed:
            branches[line.from_bus].append((name, line.to_bus))
            branches[line.to_bus].append((name, line.from_bus))
    for unit in network.transformers.values():
        branches[unit.hv].append(("", unit.lv))
        branches[unit.lv].append(("", unit.hv))
    order = list(dict.fromkeys(source.bus for source in network.sources.values()))
    seen, stations, ends = set(order), set(order), dict[str, str]()
    for bus in order:
        for name, other in branches[bus]:
            if name and (name, bus) not in cut:
                ends.setdefault(name, bus)
            if not name and network.buses[other].kv < network.buses[bus].kv:
                stations.add(other)
            if other not in seen and not {(name, bus), (name, other)} & cut:
                seen.add(other)
                order.append(other)
    return ends, stations


def _stages(network: Network, earthing: EarthingMap, bus: str) -> dict[str, dict[str, Any]]:
    phase = {"function": "overcurrent", "pickup_a": _LEAST_PHASE_A}
    if network.generators:
        phase["direction"] = "forward"  # they feed faults on other feeders
    earth = {"function": "earth_fault", "pickup_a": _EARTH_A, "direction": "forward"}
    if earthing.treatment(bus) == "isolated":
        earth = {**_SENSITIVE, "mode": "sin"}
    elif earthing.is_resonant(bus):
        earth = {**_SENSITIVE, "mode": "cos"}
    return {"phase": {**phase, "delay_s": 0}, "earth": {**earth, "delay_s": 0}}


def first_scheme(network: Input | Network, *, reclosers: Sequence[str] = ()) -> Scheme:
    """A relay at the head of each MV feeder, and a recloser on each of these lines. Not graded."""
    network = load_network(network)
    ends, stations = _feeding_ends(network)
    for line in reclosers:
        if line not in network.lines:
            raise refusal("recloser", f"there is no line '{line}'; {mend(line, network.lines)}")
        if line not in ends:
            raise refusal("recloser", f"the line '{line}' has no supply")
    supplied = {
        line: bus for line, bus in ends.items() if _LEAST_KV < network.buses[bus].kv <= _MOST_KV
    }
    heads = [line for line, bus in supplied.items() if bus in stations]
    if not heads:
        raise refusal(
            network.path or network.title,
            "no feeder of 1 to 52 kV leaves a source or a transformer; write a scheme",
        )
    if others := len(ends) - len(supplied):
        warn(f"{others} lines are outside 1 to 52 kV, and get no protection of their own")
    earthing = EarthingMap(Topology(network))
    switches = {(switch.line, switch.at): name for name, switch in network.switches.items()}
    devices: dict[str, dict[str, Any]] = {}
    for line in dict.fromkeys([*heads, *reclosers]):
        kind = "relay" if line in heads else "recloser"
        device = {
            "kind": kind,
            "line": line,
            "at": ends[line],
            "stages": _stages(network, earthing, ends[line]),
        }
        if line in reclosers:
            device["reclose"] = {"dead_times_s": _DEAD_TIMES_S, "assumed": ["dead_times_s"]}
        # A device in the place of a switch must take its name.
        devices[switches.get((line, ends[line]), f"{kind.capitalize()} {line}")] = device
    data = {"format": 1, "name": network.title, "network": network, "devices": devices}
    for name, zone in zones_of(Simulator(load_scheme(data))).items():
        pickup_a = max(10 * math.ceil(_LOAD_HEADROOM * zone.load_a / 10), _LEAST_PHASE_A)
        devices[name]["stages"]["phase"]["pickup_a"] = pickup_a
    return load_scheme(data).model_copy(update={"network": network})
