"""What follows from how a network is connected: phase shifts, and which end feeds a line."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import permutations

from feedersim.graph import breadth_first
from feedersim.model.network import Network


def clock_numbers(roots: Iterable[str], branches: Iterable[tuple[str, str, int]]) -> dict[str, int]:
    """For each bus that the roots reach, its phase lag in steps of 30°."""
    neighbours = defaultdict(list)
    for first, second, clock in branches:
        neighbours[first].append((second, clock))
        neighbours[second].append((first, -clock))
    lags: dict[str, int] = {}
    for root in roots:
        if root not in lags:
            for bus, step in breadth_first([root], neighbours.__getitem__).items():
                lags[bus] = (lags[step[0]] + step[1]) % 12 if step else 0
    return lags


def closed_branches(network: Network) -> dict[tuple[str, str, str], tuple[str, str, int]]:
    """By table, name and far bus."""
    ties = {switch.line for switch in network.switches.values() if switch.normally_open}
    ties |= {name for name, line in network.lines.items() if line.earthed}
    branches = {
        ("lines", name, line.to_bus): (line.from_bus, line.to_bus, 0)
        for name, line in network.lines.items()
        if name not in ties
    }
    for name, unit in network.transformers.items():
        for side in unit.sides[1:]:
            branches["transformers", name, side.bus] = (unit.hv, side.bus, side.clock)
    return branches


def bus_clock_numbers(network: Network) -> dict[str, int]:
    roots = [source.bus for source in network.sources.values()]
    return clock_numbers(roots, closed_branches(network).values())


def feeding_ends(network: Network) -> tuple[dict[str, str], set[str]]:
    """For each supplied line, its end nearer to a source; and the buses of the substations."""
    cut = {(s.line, s.at) for s in network.switches.values() if s.normally_open}
    branches = defaultdict(list)
    for name, line in network.lines.items():
        if not line.earthed:
            branches[line.from_bus].append((name, line.to_bus))
            branches[line.to_bus].append((name, line.from_bus))
    for unit in network.transformers.values():
        for near, far in permutations(unit.buses, 2):
            branches[near].append(("", far))
    stations, ends = {source.bus for source in network.sources.values()}, dict[str, str]()

    def closed_from(bus: str) -> list[tuple[str, str]]:
        return [(to, name) for name, to in branches[bus] if not {(name, bus), (name, to)} & cut]

    for bus in breadth_first([source.bus for source in network.sources.values()], closed_from):
        for name, other in branches[bus]:
            if name and (name, bus) not in cut:
                ends.setdefault(name, bus)
            if not name and network.buses[other].kv < network.buses[bus].kv:
                stations.add(other)
            elif name and bus in stations and not network.lines[name].has_length:
                stations.add(other)  # a regulator, a reactor or a coupler is part of the station
    return ends, stations
