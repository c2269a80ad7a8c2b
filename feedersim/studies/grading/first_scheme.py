"""Devices for a network that has none, with settings for `grade` to start from."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any, Literal

from feedersim.files.errors import input_error, suggest, warn
from feedersim.grid.earthing import EarthingMap
from feedersim.grid.paths import Paths
from feedersim.grid.topology import Topology
from feedersim.loading.loader import Input, load_network, load_scheme
from feedersim.model.fuse_library import fuse_names, fuse_type
from feedersim.model.network import Network, is_medium_voltage
from feedersim.model.network.connectivity import feeding_ends
from feedersim.model.operating_case import OperatingCase
from feedersim.model.scheme import RemoteSwitch, Scheme
from feedersim.simulation.operating_cases import operating_cases_of, scheme_in_case
from feedersim.studies.grading.survey import Survey

NewKind = Literal["relay", "recloser", "sectionalizer", "fuse"]

_DEAD_TIMES_S = (0.3, 30)
_LEAST_PHASE_A = 50
_LOAD_HEADROOM = 1.5  # for cold load, and some back-feed
_EARTH_A = 20
_COUNTING_SHARE = 0.8  # of a breaker's pickup, so that it counts whatever that one trips for
_SENSITIVE = {"function": "sensitive_earth_fault", "pickup_a": 1, "u0_percent": 20}


def _stages(
    network: Network, earthing: EarthingMap, bus: str, wires: int
) -> dict[str, dict[str, Any]]:
    phase = {"function": "overcurrent", "pickup_a": _LEAST_PHASE_A}
    if network.generators:
        phase["direction"] = "forward"  # they feed faults on other feeders
    earth = {"function": "earth_fault", "pickup_a": _EARTH_A, "direction": "forward"}
    if wires == 1:  # its one current is the residual too
        return {"phase": {**phase, "delay_s": 0}}
    if wires == 2:  # it has no U0
        earth["direction"] = "none"
    elif earthing.treatment(bus) == "isolated":
        earth = {**_SENSITIVE, "mode": "sin"}
    elif earthing.is_resonant(bus):
        earth = {**_SENSITIVE, "mode": "cos"}
    return {"phase": {**phase, "delay_s": 0}, "earth": {**earth, "delay_s": 0}}


def _pickups_a(survey: Survey, name: str) -> tuple[int, int]:
    """For phase and earth. Single-phase loads return their current as an earth fault does."""
    loads_a = (survey.load_a[name], abs(survey.load[name].residual_a))
    phase_a, earth_a = (10 * math.ceil(_LOAD_HEADROOM * each / 10) for each in loads_a)
    return max(phase_a, _LEAST_PHASE_A), max(earth_a, _EARTH_A)


def _carry_load(stages: dict[str, dict[str, Any]], survey: Survey, name: str) -> None:
    stages["phase"]["pickup_a"], earth_a = _pickups_a(survey, name)
    if stages.get("earth", {}).get("function") == "earth_fault":
        stages["earth"]["pickup_a"] = earth_a


def _warnings(topology: Topology, earthing: EarthingMap, head_buses: list[str]) -> Iterator[str]:
    if topology.has_ring():
        yield "the network has a closed ring, but this scheme is for radial ones; open a tie"
    for bus in head_buses:
        if earthing.treatment(bus) == "isolated" and head_buses.count(bus) == 1:
            yield (
                f"the neutral at {bus} is isolated and only one feeder leaves it, so its relay "
                "gets no earth-fault current; add the other feeders, or their capacitance"
            )


def _fed_backwards(scheme: Scheme) -> set[str]:
    """The devices that some back-feed passes the other way. Each direction needs its own times."""
    found = set()
    for case in operating_cases_of(scheme).values():
        if case.closed and case.source == "maximum":
            topology = Topology(scheme_in_case(scheme, case).network)
            for name, device in scheme.devices.items():
                line = getattr(device, "line", "")
                route = Paths(topology).route(topology.line_vertex(line))
                if route and route[-1].bus != device.at and name not in case.open:
                    found.add(name)
    return found


def first_scheme(
    network: Input | Network,
    *,
    reclosers: Sequence[str] = (),
    criteria: Mapping[str, float] | None = None,
) -> Scheme:
    """Make a scheme for a network that has none, as a starting point for `grade`.

    It puts a relay at the head of each feeder of 1 to 52 kV. Each device has a phase stage and an
    earth-fault stage, both without delay, so the scheme is not yet graded. On a single-phase line
    the phase stage does for both.

    Args:
        network: The path of a network file, a mapping with the keys of such a file, or a `Network`.
        reclosers: The names of the lines that get a recloser at their supplied end, with dead times
            of 0.3 s and 30 s. On the first line of a feeder, the relay gets these dead times
            instead. By default there are none.
        criteria: Figures for the scheme's `criteria`, such as `{"cold_load_multiple": 2}`. By
            default each keeps its usual value.

    Returns:
        The scheme.

    Raises:
        InputError: The network is not valid or has no such feeder, a line in `reclosers` is
            unknown or has no supply, or a criterion is not valid.
    """
    network = load_network(network)
    ends, stations = feeding_ends(network)
    for line in reclosers:
        if line not in network.lines:
            raise input_error(
                "recloser", f"there is no line '{line}'; {suggest(line, network.lines)}"
            )
        if line not in ends:
            raise input_error("recloser", f"the line '{line}' has no supply")
    supplied = {line: bus for line, bus in ends.items() if is_medium_voltage(network.buses[bus].kv)}
    heads = [line for line, bus in supplied.items() if bus in stations]
    heads = [
        x for x in heads if not {network.lines[x].from_bus, network.lines[x].to_bus} <= stations
    ]
    if not heads:
        raise input_error(
            network.path or network.title,
            "no feeder of 1 to 52 kV leaves a source or a transformer; write a scheme",
        )
    if others := len(ends) - len(supplied):
        warn(f"lines outside 1 to 52 kV get no protection of their own; there are {others}")
    topology = Topology(network)
    earthing = EarthingMap(topology)
    for warning in _warnings(topology, earthing, [ends[line] for line in heads]):
        warn(warning)
    switches = {(switch.line, switch.at): name for name, switch in network.switches.items()}
    devices: dict[str, dict[str, Any]] = {}
    for line in dict.fromkeys([*heads, *reclosers]):
        kind = "relay" if line in heads else "recloser"
        device: dict[str, Any] = {
            "kind": kind,
            "line": line,
            "at": ends[line],
            "stages": _stages(network, earthing, ends[line], len(topology.phasing.of_line[line])),
        }
        if line in reclosers:
            device["reclose"] = {"dead_times_s": _DEAD_TIMES_S, "assumed": ["dead_times_s"]}
        # A device in the place of a switch must take its name.
        devices[switches.get((line, ends[line]), f"{kind.capitalize()} {line}")] = device
    data = {"format": 1, "name": network.title, "network": network, "devices": devices}
    data |= {"criteria": dict(criteria)} if criteria else {}
    scheme = load_scheme(data)
    survey = Survey(scheme, "", OperatingCase(generation="off"))
    for name, device in devices.items():
        _carry_load(device["stages"], survey, name)
    for name in _fed_backwards(scheme):
        stages = devices[name]["stages"]
        stages["phase"]["direction"] = "forward"
        directed = {key: each for key, each in stages.items() if each.get("direction") != "none"}
        stages |= {f"{k}_reverse": {**each, "direction": "reverse"} for k, each in directed.items()}
    return load_scheme(data).model_copy(update={"network": network})


def first_device(scheme: Scheme, line: str, kind: NewKind) -> tuple[str, dict[str, Any]]:
    """The name and the data of one more device. It carries the load, but is not graded.

    It stands at the line's supplied end, or at the other if that has a device.
    """
    network = scheme.network
    if line not in network.lines:
        raise input_error("line", f"there is no line '{line}'; {suggest(line, network.lines)}")
    taken = {each.at for each in scheme.devices.values() if getattr(each, "line", None) == line}
    supplied = feeding_ends(network)[0].get(line, network.lines[line].from_bus)
    ends = (supplied, network.lines[line].from_bus, network.lines[line].to_bus)
    if (bus := next((each for each in ends if each not in taken), None)) is None:
        raise input_error("line", f"both ends of '{line}' have a device; remove one first")
    names = (f"{kind.capitalize()} {line}" + f" {number}" * (number > 1) for number in count(1))
    name = next((k for k, v in network.switches.items() if (v.line, v.at) == (line, bus)), None)
    name = name or next(each for each in names if each not in scheme.devices)

    meter = {name: RemoteSwitch(kind="remote_switch", line=line, at=bus)}
    alone = Scheme(format=1, network=network, devices=dict(meter))
    survey = Survey(alone, "", OperatingCase(generation="off"))
    load_a, simulator = survey.load_a[name], survey.simulator
    device: dict[str, Any] = {"kind": kind, "line": line, "at": bus}
    if kind == "fuse":
        links = [each for each in map(fuse_type, fuse_names()) if each.family == "K"]
        fuse = next((x for x in links if x.rating_a >= _LOAD_HEADROOM * load_a), links[-1])
        settings: dict[str, Any] = {"type": fuse.name}
    elif kind == "sectionalizer":
        phase_a, earth_a = _pickups_a(survey, name)
        settings = {
            "counts": len(_DEAD_TIMES_S),
            "pickup_a": round(_COUNTING_SHARE * phase_a),
            "earth_pickup_a": round(_COUNTING_SHARE * earth_a),
        }
    else:
        wires = len(simulator.topology.phasing.of_line[line])
        stages = _stages(network, simulator.earthing, bus, wires)
        _carry_load(stages, survey, name)
        for stage in stages.values():
            stage["assumed"] = ["pickup_a", "delay_s"]
        reclose = {"dead_times_s": _DEAD_TIMES_S, "assumed": ["dead_times_s"]}
        return name, {
            **device,
            "stages": stages,
            **({"reclose": reclose} if kind == "recloser" else {}),
        }
    return name, {**device, **settings, "assumed": list(settings)}
