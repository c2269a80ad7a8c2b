"""One operating case, as far as it does not depend on the settings: zones, loads and currents."""

import math
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property, partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from feedersim.evaluation.protection_zones import ProtectionZones
from feedersim.grid.earthing import EarthingMap
from feedersim.grid.fault import Fault, placed_faults
from feedersim.grid.load_flows import Demand, demand_of, kva_behind
from feedersim.grid.thermal_limits import ThermalLimits
from feedersim.grid.topology import End, LineEnd, Topology, Vertex
from feedersim.model.fault_types import all_of_kind, poles_in
from feedersim.model.operating_case import OperatingCase
from feedersim.model.scheme import Fuse, Scheme, Sectionalizer
from feedersim.protection.differentials import with_differentials_blocked
from feedersim.protection.measurement import Measurement
from feedersim.simulation.derived_settings import with_derived_settings
from feedersim.simulation.measuring.instruments import PlantState
from feedersim.simulation.operating_cases import scheme_in_case
from feedersim.simulation.simulator import Simulator
from feedersim.studies.grading.prediction.decisive import Tree
from feedersim.studies.grading.prediction.samples import supplied_lines
from feedersim.studies.grading.readings import Readings

# In a zone with more lines, faults slide only along this many. The others get their probes.
_TRACED_LINES = 6
# With more protected lines than this, faults are placed only where they decide: see `decisive`.
LARGE_LINES = 100
# Below this the wires are closer together, and so an arc is shorter.
_FULL_ARC_KV = 10


class Probe(NamedTuple):
    """A solid fault at an end of a line, or an arc there, and what each device measures."""

    fault: Fault
    primaries: frozenset[str]
    measured: Readings
    is_largest: bool  # it has all the phases that are there


def nearest_and_farthest(probes: list[Probe], device: str) -> list[tuple[str, float | None]]:
    """The places of the solid faults in all phases that give the device least and most current."""
    solid = [probe for probe in probes if probe.is_largest and not probe.fault.resistance_ohm]
    solid.sort(key=lambda probe: probe.measured[device].largest_current_a)
    return [probe.fault[:2] for probe in solid[:1] + solid[-1:]]


def strongest_fault(probes: list[Probe], device: str) -> Fault | None:
    """It stands for all of them, where any fault that trips the device would do."""
    return max(probes, key=partial(_current_a, device)).fault if probes else None


def _current_a(device: str, probe: Probe) -> float:
    return probe.measured[device].largest_current_a


class _CutOff(NamedTuple):
    """What loses its supply when a device opens."""

    vertices: NDArray[np.bool_]
    size: int
    first: int  # any one of them


class Survey:
    def __init__(
        self, scheme: Scheme, name: str, case: OperatingCase, blocked: frozenset[str] = frozenset()
    ) -> None:
        """`blocked` has the devices whose line differential is."""
        self.scheme, self.name, self.case, self.blocked = scheme, name, case, blocked
        self.network = scheme_in_case(scheme, case).network
        self._full_arc_ohm = scheme.criteria.arc_ohm
        self._cold_conductors = scheme.network.conductors
        self._normal_earthing = EarthingMap(Topology(scheme.network))
        self.simulator = simulator = Simulator(self.in_case(scheme))
        self.zones = ProtectionZones(simulator)
        self.fuses = frozenset(k for k, v in simulator.devices.items() if isinstance(v, Fuse))
        self.is_switched = bool(case.open or case.closed)
        self.voltage_pu = max(source.voltage_pu for source in self.network.sources.values())
        self._not_fuses = [name for name in simulator.devices if name not in self.fuses]
        self.load = dict(Readings(simulator.instruments, (), simulator.devices))
        self.time_settings: dict[str, int] = {}  # a number for each that `grade` has tried
        self.known: dict[Hashable, Any] = {}  # what criteria have worked out without the settings
        self._feeding_line: dict[str, frozenset[str]] = {}
        self._islands_s: dict[frozenset[str], float | None] = {}
        self.lines: dict[str, frozenset[str]] = {}  # those that are protected, with their primaries
        self.unprotected: list[str] = []
        for line in supplied_lines(simulator):
            primaries = self.zones.primaries(Fault(line, 0.5, "L1-L2-L3"))
            kv = self.network.buses[self.network.lines[line].from_bus].kv
            if any(self.kv(name) == kv for name in primaries):
                self.lines[line] = primaries
            elif self.network.lines[line].has_length:
                self.unprotected.append(line)
        # A derived back-feed changes two feeders. Of each other zone, one line is enough.
        self.changed_lines = list(self.lines)
        if self.is_switched and scheme.operating_cases is None:
            self.changed_lines = self._lines_of_feeder_with(case.closed[0])

    def in_case(self, scheme: Scheme) -> Scheme:
        """Relays keep the angles and earth factors that they derive from the normal state."""
        devices = with_derived_settings(scheme, self._normal_earthing)
        scheme = scheme.model_copy(update={"devices": devices, "network": self.network})
        return with_differentials_blocked(scheme, self.blocked)

    def load_with(self, opened: frozenset[End]) -> Mapping[str, Measurement]:
        """What all but the fuses measure with no fault, once these ends have opened too."""
        instruments, key = self.simulator.instruments, ("load", opened)
        if key not in self.known:
            open_ends = instruments.topology.normally_open | opened
            measured = instruments.measure(PlantState(open_ends, (), 1, self.network.frequency_hz))
            self.known[key] = {x: measured[instruments.row_of[x]] for x in self._not_fuses}
        found: Mapping[str, Measurement] = self.known[key]
        return found

    def rating_a(self, device: str) -> float:
        """Of the weakest section of its line. Infinite if none has one."""
        line = self.network.lines[getattr(self.simulator.devices[device], "line", "")]
        conductors = (self.network.conductors[part.conductor] for part in line.sections)
        return min((each.rating_a or math.inf for each in conductors), default=math.inf)

    def measured(self, fault: Fault, *also: str) -> Readings:
        """Of the fuses, only those that are named are kept at hand."""
        return Readings(self.simulator.instruments, (fault,), (*self._not_fuses, *also))

    def kv(self, device: str) -> float:
        return self.network.buses[self.simulator.devices[device].at].kv

    def _lines_of_feeder_with(self, tie: str) -> list[str]:
        """Those behind the first line of its voltage on the way from a source to the tie."""
        topology, paths, buses = self.simulator.topology, self.simulator.paths, self.network.buses

        def head_of(line: str) -> LineEnd:
            route = paths.route(topology.line_vertex(line))
            return next(each for each in route if buses[each.bus].kv == buses[route[-1].bus].kv)

        head = head_of(self.network.switches[tie].line)
        end, bridges = topology.end(head.line, head.bus), topology.bridges
        if end not in bridges.spans:
            return [line for line in self.lines if head_of(line) == head]
        behind = (line for line in self.lines if bridges.is_behind(end, topology.line_vertex(line)))
        kv = buses[head.bus].kv
        return [line for line in behind if buses[self.network.lines[line].from_bus].kv == kv]

    @property
    def is_large(self) -> bool:
        return len(self.lines) > LARGE_LINES

    @cached_property
    def tree(self) -> Tree:
        return Tree(self.simulator, {line: self.lines[line] for line in self.changed_lines})

    @cached_property
    def studied_lines(self) -> list[str]:
        changed = set(self.changed_lines)
        others = {v: k for k, v in reversed(self.lines.items()) if k not in changed}
        return [*self.changed_lines, *others.values()]

    @cached_property
    def probes(self) -> list[Probe]:
        positions: dict[str, tuple[float, ...]] = dict.fromkeys(self.studied_lines, (0.0, 1.0))
        if self.is_large:
            decisive = self.tree.positions()
            positions |= {line: decisive.get(line, ()) for line in self.changed_lines}
        for line in positions.keys() & self.tree.peaks.keys():
            positions[line] = tuple(sorted({*positions[line], *self.tree.peaks[line]}))
        faults = [x for line, own in positions.items() if own for x in self._faults_on(line, own)]
        solved = self.simulator.instruments.solved_ahead(faults)
        return [self._probe(fault, self.primaries_on_line(fault)) for fault in solved]

    def probed_faults(self, name: str, positions: tuple[float, ...]) -> list[Fault]:
        arc_ohm = self.arc_ohm(Fault(name, 0.5, ""))
        kinds = [("L1-L2-L3", 0.0), ("L2-L3", 0.0), ("L1-E", 0.0), ("L2-L3", arc_ohm)]
        # Generators can hide more of a three-phase fault than of one between two phases.
        kinds += [("L1-L2-L3", arc_ohm)] * bool(self.network.generators)
        if self.is_single_phase(Fault(name, 0.5, "")):
            kinds = [("L1-E", 0.0), ("L1-E", arc_ohm)]
        return self.in_each_phase([Fault(name, at, *kind) for at in positions for kind in kinds])

    def _faults_on(self, name: str, positions: tuple[float, ...]) -> list[Fault]:
        line = self.network.lines[name]
        # A thin section is hardest hit where it begins.
        topology, joints_km = self.simulator.topology, accumulate(x.km for x in line.sections[:-1])
        joints = [Fault(name, km / line.km, "").largest(topology) for km in joints_km]
        return [*self.probed_faults(name, positions), *self.in_each_phase(joints)]

    def primaries_on_line(self, fault: Fault) -> frozenset[str]:
        """Of a bank of single-phase devices, only those in the fault's own phases."""
        primaries, instruments = self.lines[fault.place], self.simulator.instruments
        if len(primaries) == 1:
            return primaries
        poles_at, faulted = instruments.topology.poles_at, poles_in(fault.phases)
        own = (
            name for name in primaries if poles_at(instruments.end_of[name]).intersection(faulted)
        )
        return frozenset(own) or primaries

    def _probe(self, fault: Fault, primaries: frozenset[str]) -> Probe:
        return Probe(fault, primaries, self.measured(fault, *primaries), self.is_largest(fault))

    def in_each_phase(self, faults: list[Fault]) -> list[Fault]:
        """Where the phases are alike, one fault stands for all of its kind."""
        topology = self.simulator.topology
        if self.simulator.instruments.solver.circuit.is_symmetric:
            return faults
        return [
            fault._replace(phases=phases)
            for fault in faults
            for phases in all_of_kind(fault.phases, topology.poles[fault.vertex(topology)])
        ]

    def placed(self, faults: Iterable[Fault], arcs: float = 0) -> list[Fault]:
        """On the phases that are there, and through so many times the resistance of an arc."""
        placed = placed_faults(faults, self.simulator.topology)
        return [fault._replace(resistance_ohm=arcs * self.arc_ohm(fault)) for fault in placed]

    def arc_ohm(self, fault: Fault) -> float:
        """That of an arc at the fault's place."""
        network = self.network
        bus = fault.place if fault.position is None else network.lines[fault.place].from_bus
        return round(self._full_arc_ohm * min(network.buses[bus].kv / _FULL_ARC_KV, 1), 6)

    def is_largest(self, fault: Fault) -> bool:
        return fault == fault.largest(self.simulator.topology)

    def is_single_phase(self, fault: Fault) -> bool:
        """Whether its place has one phase only, so that every fault there is to earth."""
        topology = self.simulator.topology
        return len(topology.poles[fault.vertex(topology)]) == 1

    @cached_property
    def transformer_fuses(self) -> frozenset[str]:
        """The fuses that feed one transformer and nothing else."""
        vertex_of, network = self.simulator.topology.bus_vertex, self.network
        kvs = np.array([bus.kv for bus in network.buses.values()])
        units, loads = (
            np.bincount([vertex_of[bus] for bus in buses], minlength=len(kvs))
            for buses in (
                (x.hv for x in network.transformers.values()),
                (x.bus for x in network.loads.values()),
            )
        )
        found = []
        for fuse in self.fuses.intersection(self._cut_off):
            behind = self._cut_off[fuse].vertices[: len(kvs)] & (kvs == self.kv(fuse))
            found += [fuse] * bool(units[behind].sum() == 1 and not loads[behind].any())
        return frozenset(found)

    @cached_property
    def unprotected_transformers(self) -> list[str]:
        """Those on a feeder that have no fuse of their own, and no device at their far voltage."""
        levels_kv = {self.kv(name) for name in self.simulator.breakers}
        found = []
        for name, unit in self.network.transformers.items():
            feeding = self._cutting_off(self.simulator.topology.bus_vertex[unit.lv])
            feeding &= self.simulator.breakers.keys()
            is_own = not feeding.isdisjoint(self.transformer_fuses)
            if feeding and not is_own and self.network.buses[unit.lv].kv not in levels_kv:
                found.append(name)
        return found

    @cached_property
    def transformer_probes(self) -> list[Probe]:
        """Solid faults on the far side of each transformer that has a fuse before it."""
        zones = {probe.primaries for probe in self.probes}
        faults = [
            Fault(bus, None, phases)
            for unit in self.network.transformers.values()
            for bus in unit.buses[1:]
            for phases in ("L1-L2-L3", "L2-L3", "L1-E")
        ]
        return [
            self._probe(fault, primaries)
            for fault in (self.placed(faults) if self.fuses else ())
            if (primaries := self.zones.primaries(fault)) in zones and primaries <= self.fuses
        ]

    @cached_property
    def zone_probes(self) -> dict[str, list[Probe]]:
        """For each breaker and fuse, those for which it is primary."""
        found: dict[str, list[Probe]] = {name: [] for name in self.simulator.breakers}
        for probe in self.probes:
            for name in probe.primaries:
                found[name].append(probe)
        return found

    @cached_property
    def ranked_probes(self) -> dict[frozenset[str], list[Probe]]:
        """The solid ones of each zone that this case changes, from the least current up."""
        changed, zones = set(self.changed_lines), dict[frozenset[str], list[Probe]]()
        for probe in self.probes:
            if probe.fault.place in changed and not probe.fault.resistance_ohm:
                zones.setdefault(probe.primaries, []).append(probe)
        for primaries, probes in zones.items():
            probes.sort(key=partial(_current_a, min(primaries)))
        return zones

    def is_bracketed(self, primaries: frozenset[str]) -> bool:
        """Whether faults need slide only along the runs of this zone."""
        places = {probe.fault.place for probe in self.ranked_probes[primaries]}
        return self.is_large and places <= self.tree.entries.keys() - self._sectionalized

    @cached_property
    def _sectionalized(self) -> set[str]:
        """A sectionalizer parts a zone, and each part has its own weakest place."""
        return {x.line for x in self.simulator.devices.values() if isinstance(x, Sectionalizer)}

    @cached_property
    def traced_lines(self) -> list[str]:
        """Of each other zone: the nearest, the farthest for each type, and some between."""
        traced: set[str] = set()
        for primaries, ranked in self.ranked_probes.items():
            if self.is_bracketed(primaries):
                continue
            first, probes = min(primaries), ranked
            weakest = (
                p for p in ranked if p.fault.kind == "L2-L3" or self.is_single_phase(p.fault)
            )
            lines = list(dict.fromkeys(probe.fault.place for probe in weakest))
            step = max((len(lines) - 1) / (_TRACED_LINES - 1), 1)
            traced |= {lines[round(i * step)] for i in range(min(len(lines), _TRACED_LINES))}
            if earth := [probe for probe in probes if probe.fault.kind == "L1-E"]:
                traced.add(min(earth, key=lambda p: abs(p.measured[first].residual_a)).fault.place)
            traced.add(ranked[-1].fault.place)
        return [line for line in self.lines if line in traced]

    def feeds(self, device: str, probe: Probe) -> bool:
        """Whether the device lies between the fault and a source."""
        return self.feeds_line(device, probe.fault.place)

    def feeds_line(self, device: str, line: str) -> bool:
        return device in self._feeding(line)

    def _feeding(self, line: str) -> frozenset[str]:
        if line not in self._feeding_line:
            simulator = self.simulator
            alone = self._cutting_off(simulator.topology.line_vertex(line))
            fault = Fault(line, 0.5, "L1-L2-L3")
            self._feeding_line[line] = frozenset(alone).union(
                name for name in self._meshed if self.zones.feeds(name, fault)
            )
        return self._feeding_line[line]

    @cached_property
    def _meshed(self) -> list[str]:
        return [name for name in self.simulator.instruments.end_of if name not in self._cut_off]

    @cached_property
    def _cut_off(self) -> dict[str, _CutOff]:
        """For each device that is the only way to some part."""
        topology, found = self.simulator.topology, {}
        mains = topology.supply(topology.normally_open).mains
        for name, end in self.simulator.instruments.end_of.items():
            lost = mains & ~topology.supply(topology.normally_open | {end}).mains
            if lost.any() or end in topology.normally_open:
                found[name] = _CutOff(lost, int(lost.sum()), int(lost.argmax()))
        return found

    @cached_property
    def _cut_by_vertex(self) -> tuple[list[str], NDArray[np.bool_]]:
        table = np.array([each.vertices for each in self._cut_off.values()], dtype=bool)
        return list(self._cut_off), table.reshape(-1, self.simulator.topology.size).T.copy()

    def _cutting_off(self, vertex: Vertex) -> set[str]:
        names, table = self._cut_by_vertex
        return {names[index] for index in np.flatnonzero(table[vertex])}

    def is_behind(self, device: str, bus: str) -> bool:
        """Whether the bus loses its supply when the device opens."""
        vertex = self.simulator.topology.bus_vertex[bus]
        return device in self._cut_off and bool(self._cut_off[device].vertices[vertex])

    def is_upstream(self, device: str, of: str) -> bool:
        """Whether all that the second device feeds is a part of what the first feeds."""
        outer, inner = self._cut_off.get(device), self._cut_off.get(of)
        return bool(outer and inner and 0 < inner.size < outer.size and outer.vertices[inner.first])

    def island_s(self, opened: frozenset[str]) -> float | None:
        """How long the machines behind these devices go on feeding; None if there are none."""
        if opened not in self._islands_s:
            self._islands_s[opened] = max(
                (
                    unit.loss_of_mains_s
                    for unit in self.network.generators.values()
                    if unit.kind == "synchronous"
                    and any(self.is_behind(name, unit.bus) for name in opened)
                ),
                default=None,
            )
        return self._islands_s[opened]

    def amperes_behind(self, demands: Iterable[Demand]) -> dict[str, float]:
        """At nominal voltage, for each device that is the only way to the buses behind it."""
        topology, ends = self.simulator.topology, self.simulator.instruments.end_of
        devices = self.simulator.devices
        sums = kva_behind(topology, topology.normally_open, demands)
        return {
            name: sums.get(ends[name], 0)
            / 3
            / topology.phasing.nominal(devices[name].at).to_earth_kv
            for name in self._cut_off
        }

    def demands(self, factor: float = 1) -> list[Demand]:
        topology, loads = self.simulator.topology, self.network.loads.values()
        return [demand_of(topology, load, factor * complex(load.kw, load.kvar)) for load in loads]

    @cached_property
    def load_a(self) -> dict[str, float]:
        """Real loads keep their power, so the current is never less than at nominal voltage."""
        generated = (Demand(unit.bus, -unit.output_kw) for unit in self.network.generators.values())
        nominal_a = self.amperes_behind([*self.demands(), *generated])
        return {
            name: max(measured.largest_current_a / max(self.voltage_pu, 1), nominal_a.get(name, 0))
            for name, measured in self.load.items()
        }

    @cached_property
    def thermal_limits(self) -> ThermalLimits:
        return ThermalLimits(self.simulator.instruments.solver, self._cold_conductors)
