"""One operating case, as far as it does not depend on the settings: zones, loads and currents."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from feedersim.evaluation.protection_zones import ProtectionZones
from feedersim.grid.earthing import EarthingMap
from feedersim.grid.fault import Fault, placed_faults
from feedersim.grid.load_flows import Demand, demand_of, kva_behind
from feedersim.grid.thermal_limits import ThermalLimits
from feedersim.grid.topology import Topology
from feedersim.model.fault_types import all_of_kind, poles_in
from feedersim.model.operating_case import OperatingCase
from feedersim.model.scheme import Fuse, Scheme
from feedersim.protection.measurement import Measurement
from feedersim.simulation.derived_settings import with_derived_settings
from feedersim.simulation.operating_cases import scheme_in_case
from feedersim.simulation.simulator import Simulator
from feedersim.studies.grading.prediction.samples import supplied_lines

# In a zone with more lines, faults slide only along this many. The others get their probes.
_TRACED_LINES = 6
# Below this the wires are closer together, and so an arc is shorter.
_FULL_ARC_KV = 10


class Probe(NamedTuple):
    """A solid fault at an end of a line, or an arc there, and what each device measures."""

    fault: Fault
    primaries: frozenset[str]
    measured: dict[str, Measurement]
    is_largest: bool  # it has all the phases that are there


def nearest_and_farthest(probes: list[Probe], device: str) -> list[tuple[str, float | None]]:
    """The places of the solid faults in all phases that give the device least and most current."""
    solid = [probe for probe in probes if probe.is_largest and not probe.fault.resistance_ohm]
    solid.sort(key=lambda probe: probe.measured[device].largest_current_a)
    return [probe.fault[:2] for probe in solid[:1] + solid[-1:]]


class Survey:
    def __init__(self, scheme: Scheme, name: str, case: OperatingCase) -> None:
        self.name, self.case = name, case
        self.network = scheme_in_case(scheme, case).network
        self._full_arc_ohm = scheme.criteria.arc_ohm
        self._cold_conductors = scheme.network.conductors
        self._normal_earthing = EarthingMap(Topology(scheme.network))
        self.simulator = simulator = Simulator(self.in_case(scheme))
        self.zones = ProtectionZones(simulator)
        self.fuses = frozenset(k for k, v in simulator.devices.items() if isinstance(v, Fuse))
        self.is_switched = bool(case.open or case.closed)
        self.voltage_pu = max(source.voltage_pu for source in self.network.sources.values())
        self.load = self.measured()
        self.time_settings: dict[str, int] = {}  # a number for each that `grade` has tried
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
        return scheme.model_copy(update={"devices": devices, "network": self.network})

    def measured(self, *faults: Fault) -> dict[str, Measurement]:
        readings = self.simulator.instruments.during(*faults)
        return dict(zip(self.simulator.devices, readings, strict=True))

    def kv(self, device: str) -> float:
        return self.network.buses[self.simulator.devices[device].at].kv

    def _head_of(self, line: str) -> str:
        """The first line of its voltage on the way from a source."""
        buses = self.network.buses
        route = self.simulator.paths.route(self.simulator.topology.line_vertex(line))
        return next(each.line for each in route if buses[each.bus].kv == buses[route[-1].bus].kv)

    def _lines_of_feeder_with(self, tie: str) -> list[str]:
        head = self._head_of(self.network.switches[tie].line)
        return [line for line in self.lines if self._head_of(line) == head]

    @cached_property
    def probes(self) -> list[Probe]:
        changed = set(self.changed_lines)
        others = {v: k for k, v in reversed(self.lines.items()) if k not in changed}
        lines = [*self.changed_lines, *others.values()]
        return [probe for line in lines for probe in self._probes_on(line)]

    def _probes_on(self, name: str) -> Iterator[Probe]:
        line, arc_ohm = self.network.lines[name], self.arc_ohm(Fault(name, 0.5, ""))
        kinds = [("L1-L2-L3", 0.0), ("L2-L3", 0.0), ("L1-E", 0.0), ("L2-L3", arc_ohm)]
        # Generators can hide more of a three-phase fault than of one between two phases.
        kinds += [("L1-L2-L3", arc_ohm)] * bool(self.network.generators)
        if self.is_single_phase(Fault(name, 0.5, "")):
            kinds = [("L1-E", 0.0), ("L1-E", arc_ohm)]
        faults = [Fault(name, position, *kind) for position in (0.0, 1.0) for kind in kinds]
        # A thin section is hardest hit where it begins.
        topology, joints_km = self.simulator.topology, accumulate(x.km for x in line.sections[:-1])
        faults += [Fault(name, km / line.km, "").largest(topology) for km in joints_km]
        for fault in self.in_each_phase(faults):
            yield self._probe(fault, self.primaries_on_line(fault))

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
        return Probe(fault, primaries, self.measured(fault), self.is_largest(fault))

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
        buses = [unit.hv for unit in self.network.transformers.values()]
        loaded = [each.bus for each in self.network.loads.values()]

        def behind(fuse: str, among: list[str]) -> int:
            level = (bus for bus in among if self.network.buses[bus].kv == self.kv(fuse))
            return sum(self.is_behind(fuse, bus) for bus in level)

        return frozenset(k for k in self.fuses if behind(k, buses) == 1 and not behind(k, loaded))

    @cached_property
    def unprotected_transformers(self) -> list[str]:
        """Those on a feeder that have no fuse of their own, and no device at their far voltage."""
        levels_kv = {self.kv(name) for name in self.simulator.breakers}
        found = []
        for name, unit in self.network.transformers.items():
            feeding = {k for k in self.simulator.breakers if self.is_behind(k, unit.lv)}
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
    def traced_lines(self) -> list[str]:
        """Of each zone: the nearest, the farthest for each type of fault, and some between."""
        changed, zones = set(self.changed_lines), dict[frozenset[str], list[Probe]]()
        for probe in self.probes:
            if probe.fault.place in changed and not probe.fault.resistance_ohm:
                zones.setdefault(probe.primaries, []).append(probe)
        traced: set[str] = set()
        for primaries, probes in zones.items():
            first = min(primaries)
            ranked = sorted(probes, key=lambda p: p.measured[first].largest_current_a)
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
            ends, vertex = simulator.instruments.end_of, simulator.topology.line_vertex(line)
            alone = {name for name, cut in self._cut_off.items() if cut[vertex]}
            meshed = (k for k in ends if k not in self._cut_off)
            fault = Fault(line, 0.5, "L1-L2-L3")
            self._feeding_line[line] = frozenset(alone).union(
                name for name in meshed if self.zones.feeds(name, fault)
            )
        return self._feeding_line[line]

    @cached_property
    def _cut_off(self) -> dict[str, list[bool]]:
        """For each device that is the only way to some part, the vertices of that part."""
        topology, found = self.simulator.topology, {}
        mains = topology.supply(topology.normally_open).mains
        for name, end in self.simulator.instruments.end_of.items():
            lost = mains & ~topology.supply(topology.normally_open | {end}).mains
            if lost.any() or end in topology.normally_open:
                found[name] = lost.tolist()
        return found

    def is_behind(self, device: str, bus: str) -> bool:
        """Whether the bus loses its supply when the device opens."""
        vertex = self.simulator.topology.bus_vertex[bus]
        return device in self._cut_off and self._cut_off[device][vertex]

    def is_upstream(self, device: str, of: str) -> bool:
        """Whether all that the second device feeds is a part of what the first feeds."""
        outer, inner = (self._cut_off.get(name, []) for name in (device, of))
        return (
            True in inner and bool(outer) and outer[inner.index(True)] and sum(outer) > sum(inner)
        )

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
        return ThermalLimits(self.simulator.topology, self._cold_conductors)
