"""The grading along one path from a source: its devices, their margins, and the plant's limits."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from feedersim.files.errors import input_error, suggest
from feedersim.graph import breadth_first, way_back
from feedersim.grid.fault import Fault, placed_faults
from feedersim.grid.thermal_limits import withstand_ka_1s
from feedersim.model.operating_case import NORMAL_CASE, OperatingCase
from feedersim.model.scheme import Fuse, settings_of
from feedersim.protection.fuse import FuseCurve
from feedersim.protection.stage import StageSpec
from feedersim.simulation.setting_groups import with_groups_at_rest
from feedersim.simulation.simulator import Simulator
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.criteria.cold_load import cold_load_a
from feedersim.studies.grading.criteria.inrush import inrush_points
from feedersim.studies.grading.differential_states import pairs_with_fall_back
from feedersim.studies.grading.prediction.samples import (
    StageKey,
    sample_of,
    supplied_lines,
)
from feedersim.studies.grading.prediction.trip_times import TripTimes, first_trips
from feedersim.studies.grading.prediction.watching import with_predicted_times
from feedersim.studies.grading.settings import is_earth_stage
from feedersim.studies.grading.survey import Survey

StageFamily = Literal["phase", "earth"]

_POINTS_ALONG = 160
# A margin to one of these cannot be read off the drawn curves.
_WITHOUT_MARK = (
    "negative_sequence",
    "broken_conductor",
    "neutral_admittance",
    "thermal_overload",
    "line_differential",
)


class PathLine(NamedTuple):
    line: str
    backwards: bool  # the path enters it at `to`
    start_km: float
    end_km: float


class LeastMargin(NamedTuple):
    """The least margin between two neighbours on the path."""

    lower: str
    upper: str
    current_a: float  # at the upper one
    lower_s: float  # its trip; of a fuse, its clearing
    upper_s: float
    margin_ms: float


class ServiceCurrents(NamedTuple):
    """What a device must carry without a trip, in amperes at its own voltage."""

    load_a: float
    cold_load: tuple[float, float] | None  # amperes and seconds
    inrush: list[tuple[float, float]]
    inrush_estimated: bool  # some load is taken for the rating of its transformer


class ConductorLimit(NamedTuple):
    conductor: str
    lines: tuple[str, ...]  # one for each device whose weakest it is
    kv: float
    withstand_ka_1s: float
    estimated: bool


class TransformerLimit(NamedTuple):
    name: str
    mva: float
    kv: float  # of the bus on the side that faces the end of the path
    rated_a: float  # of the winding there
    in_parallel: bool  # so it carries only a share of the path's current


@dataclass(frozen=True, slots=True)
class FeederPath:
    simulator: Simulator
    line: str
    legs: list[PathLine]
    devices: dict[str, int]  # from the source outwards, each with the number of the next leg

    def km_of(self, device: str) -> float:
        return [0.0, *(leg.end_km for leg in self.legs)][self.devices[device]]

    def section_of(self, device: str) -> list[PathLine]:
        """The legs from a device up to the next one."""
        first = self.devices[device]
        return self.legs[first : min((i for i in self.devices.values() if i > first), default=None)]

    def family_of(self, key: StageKey) -> StageFamily:
        stage = settings_of(self.simulator.devices[key[0]], key[1])
        return "earth" if is_earth_stage(stage) else "phase"

    def drawn_stages(self, device: str, family: StageFamily) -> list[StageSpec]:
        """Those that go by this current, with any differential blocked. A thermal one is warm."""
        spec = next(spec for spec in self.simulator.specs if spec.name == device)
        if spec.has_memory:
            instruments = self.simulator.instruments
            load = instruments.during()[instruments.row_of[device]]
            spec = with_predicted_times(self.simulator, spec, load, slowest=False)
        return [
            stage
            for stage in spec.stages
            if stage.trips_switch and stage.pickup_a and not stage.only_without_vt
            if self.family_of((device, stage.name)) == family
            for settings in [settings_of(self.simulator.devices[device], stage.name)]
            if getattr(settings, "direction", "") != "reverse"
            if settings.function != "negative_sequence"
        ]

    def current_range_a(self, device: str, family: StageFamily) -> tuple[float, float] | None:
        """For solid faults in its own section. A fuse at the very end of the path has none."""
        row, section = list(self.simulator.devices).index(device), self.section_of(device)
        if not section:
            return None
        topology, instruments = self.simulator.topology, self.simulator.instruments
        ends = [Fault(x.line, at, "L1-E") for x in (section[0], section[-1]) for at in (0.0, 1.0)]
        faults = placed_faults(ends, topology)
        if family == "phase":
            between = placed_faults((each._replace(phases="L2-L3") for each in ends), topology)
            faults = [*(each.largest(topology) for each in ends), *between]
        readings = [instruments.during(fault)[row] for fault in faults]
        currents_a = [
            r.largest_current_a if family == "phase" else abs(r.residual_a) for r in readings
        ]
        return min(currents_a), max(currents_a)

    def service_currents(self) -> dict[str, ServiceCurrents]:
        """As the criteria have them in the normal case."""
        study = _study(self.simulator)
        cold_a, cold_s = cold_load_a(study), study.criteria.cold_load_s
        inrush, known = inrush_points(study), inrush_points(study, guessing=False)
        return {
            name: ServiceCurrents(
                study.survey.load_a[name],
                (cold_a[name], cold_s) if name in cold_a and cold_s else None,
                [(current_a, for_us / 1e6) for current_a, for_us in inrush.get(name, ())],
                inrush.get(name) != known.get(name),
            )
            for name in self.devices
        }

    def weakest_conductors(self) -> list[ConductorLimit]:
        """That of each device's own section, and each type once."""
        network = self.simulator.scheme.network
        found: dict[tuple[str, float], list[str]] = {}
        for device in self.devices:
            parts = [
                (withstand_ka_1s(network.conductors[part.conductor]), part.conductor, leg.line)
                for leg in self.section_of(device)
                for part in network.lines[leg.line].sections
            ]
            limit_ka, name, line = min(parts, key=lambda part: part[0], default=(math.inf, "", ""))
            if limit_ka < math.inf:
                kv = network.buses[network.lines[line].from_bus].kv
                found.setdefault((name, kv), []).append(line)
        return [
            ConductorLimit(
                name,
                tuple(dict.fromkeys(lines)),
                kv,
                withstand_ka_1s(network.conductors[name]),
                network.conductors[name].withstand_ka_1s is None,
            )
            for (name, kv), lines in found.items()
        ]

    def transformers(self) -> list[TransformerLimit]:
        """Those that the path passes, and those that its last line feeds."""
        topology, network = self.simulator.topology, self.simulator.scheme.network
        if not self.legs:
            return []
        around, opened = topology.neighbours, topology.normally_open
        tree = breadth_first(
            [topology.line_vertex(self.line)],
            lambda vertex: [step for step in around[vertex] if step[1] not in opened],
            topology.sources,
        )
        way = [vertex for vertex, _ in way_back(tree, next(reversed(tree)))]
        next_vertex = dict(pairwise(way))
        last = network.lines[self.line]
        far_bus = last.from_bus if self.legs[-1].backwards else last.to_bus
        pairs = [(unit.hv, unit.lv, unit.hv_phases) for unit in network.transformers.values()]
        found = []
        for name, end in topology.transformer_ends().items():
            unit, after = network.transformers[name], next_vertex.get(topology.sides(end)[1])
            if after is None and unit.hv != far_bus:
                continue
            side = next(
                (x for x in unit.sides if topology.bus_vertex[x.bus] == after), unit.sides[0]
            )
            shares, kv = (
                pairs.count((unit.hv, unit.lv, unit.hv_phases)) > 1,
                network.buses[side.bus].kv,
            )
            found.append(TransformerLimit(name, side.mva, kv, side.rated_a, shares))
        return found

    def _function(self, key: StageKey) -> str:
        return settings_of(self.simulator.devices[key[0]], key[1]).function

    def gaps(self) -> Iterator[tuple[StageFamily, LeastMargin]]:
        study = _study(self.simulator)
        neighbours, least = (
            set(pairwise(self.devices)),
            dict[Hashable, tuple[StageFamily, LeastMargin]](),
        )
        for group, _, margins in study.played:
            for lower, upper, margin_us, spell in margins:
                family, current_a = self.family_of(upper), study.current_a(spell.sample, upper)
                is_fuse = lower[0] in study.survey.fuses
                shown = (
                    group.fault.resistance_ohm <= group.arc_ohm
                    if is_fuse
                    else study.is_credible(group)
                )
                if (upper[0], lower[0]) not in neighbours or self.family_of(lower) != family:
                    continue
                if any(self._function(key) in _WITHOUT_MARK for key in (lower, upper)):
                    continue
                known = least.get((lower[0], family))
                if (
                    shown
                    and current_a
                    and not spell.is_island
                    and not (known and known[1].margin_ms <= margin_us / 1000)
                ):
                    lower_s = spell.trips_us[lower] / 1e6
                    if lower_s and isinstance(curve := study.times.stages[lower].curve, FuseCurve):
                        lower_s += curve.arcing_s(lower_s)
                    times_s = (lower_s, spell.trips_us[upper] / 1e6)
                    least[lower[0], family] = (
                        family,
                        LeastMargin(lower[0], upper[0], current_a, *times_s, margin_us / 1000),
                    )
        yield from least.values()

    def times_along(self, phases: str) -> tuple[list[float], dict[str, list[float]]]:
        """Kilometres, and each device's trip time in seconds there; NaN where it does not trip.

        On a line with too few phases, the fault is in all that it has.
        """
        topology = self.simulator.topology
        times = TripTimes(self.simulator, breakers_open=False)
        kms: list[float] = []
        seconds: dict[str, list[float]] = {name: [] for name in self.devices}
        for leg in self.legs:
            length_km = leg.end_km - leg.start_km
            count = 2 + int(_POINTS_ALONG * length_km / self.legs[-1].end_km)
            for share in np.linspace(0, 1, count).tolist():
                fault = Fault(leg.line, 1 - share if leg.backwards else share, phases)
                fault = fault.placed(topology) or fault.largest(topology)
                trips_us = times.trips_us(sample_of(self.simulator, fault), "usual")
                first = first_trips(trips_us)
                kms.append(leg.start_km + share * length_km)
                for name, found in seconds.items():
                    found.append(trips_us[first[name]] / 1e6 if name in first else np.nan)
        return kms, seconds


@lru_cache(1)
def _study(simulator: Simulator) -> CaseStudy:
    """Of the simulator's own state of the network. A page asks for it once for each path."""
    blocked = frozenset[str]().union(*pairs_with_fall_back(simulator.scheme))
    return CaseStudy(
        Survey(simulator.scheme, NORMAL_CASE, OperatingCase(), blocked), simulator.scheme
    )


def for_curves(simulator: Simulator) -> Simulator:
    """With the setting groups at rest, or else the stages of all groups would mix."""
    if not any(spec.groups for spec in simulator.specs):
        return simulator
    return Simulator(with_groups_at_rest(simulator.scheme), like=simulator)


def path_to(simulator: Simulator, line: str) -> FeederPath:
    topology, lines = simulator.topology, simulator.scheme.network.lines
    if line not in lines:
        raise input_error("path", f"there is no line '{line}'; {suggest(line, lines)}")
    legs: list[PathLine] = []
    devices: dict[str, int] = {}
    for name, bus, position, far_bus in simulator.paths.route(topology.line_vertex(line)):
        start_km, end = legs[-1].end_km if legs else 0.0, topology.end(name, bus)
        devices |= {device: len(legs) for device, at in simulator.breakers.items() if at == end}
        legs.append(PathLine(name, bool(position), start_km, start_km + lines[name].km))
        # A relay at the far end faces the source, but a fuse has no direction.
        devices |= {
            device: len(legs)
            for device, at in simulator.breakers.items()
            if at == topology.end(name, far_bus) and isinstance(simulator.devices[device], Fuse)
        }
    return FeederPath(simulator, line, legs, devices)


def far_ends(simulator: Simulator) -> list[str]:
    """For each breaker with none behind it, the electrically farthest line of its zone."""
    grading, rows = _study(simulator), {name: i for i, name in enumerate(simulator.devices)}
    inner = {above for name in simulator.breakers for above in grading.above(name)}
    last = (simulator.breakers.keys() - inner) or simulator.breakers.keys()
    weakest: dict[str, tuple[float, str]] = {}
    for line in supplied_lines(simulator):
        fault = Fault(line, 0.5, "").largest(simulator.topology)
        for name in grading.survey.zones.primaries(fault) & last:
            found = (simulator.instruments.during(fault)[rows[name]].largest_current_a, line)
            weakest[name] = min(weakest.get(name, found), found)
    return list(dict.fromkeys(weakest[name][1] for name in rows if name in weakest))


def paths_through(simulator: Simulator, device: str) -> list[FeederPath]:
    """From a source past this device to the far ends behind it; the most breakers first."""
    if not (line := getattr(simulator.devices[device], "line", None)):
        return []
    paths = [path_to(simulator, end) for end in far_ends(simulator)]
    through = [path for path in paths if any(leg.line == line for leg in path.legs)]
    return sorted(through, key=lambda path: -len(path.devices)) or [path_to(simulator, line)]
