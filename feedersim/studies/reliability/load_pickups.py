"""The stages and fuses that would trip on the load of a switching state."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from feedersim.grid.topology import End, Topology
from feedersim.model.conditions import Signal
from feedersim.model.network.series_elements import Switch
from feedersim.protection.measurement import Measurement
from feedersim.protection.stage import StageSpec
from feedersim.simulation.instruments import Instruments, PlantState
from feedersim.simulation.setting_groups import group_at_rest
from feedersim.simulation.simulator import Simulator
from feedersim.simulation.specs import DeviceSpec


class ReachedPickup(NamedTuple):
    device: str
    stage: str | None  # None for a fuse
    generating: bool
    current_a: float
    pickup_a: float | None  # None for a distance zone
    scatter_percent: float


class LoadPickups:
    """The currents are those that a run would measure, without generation and with it."""

    def __init__(self, simulator: Simulator, source_voltage_pu: float = 1) -> None:
        self._simulator = simulator
        self._voltage_pu = source_voltage_pu
        self._reached = lru_cache(4096)(self._find)

    def first_new(self, open_ends: frozenset[End], before: frozenset[End]) -> ReachedPickup | None:
        """One that this state reaches, and neither the state before it nor the normal one."""
        for found in self._reached(open_ends):
            known = (*self._reached(before), *self._reached(self._simulator.topology.normally_open))
            if all(each[:3] != found[:3] for each in known):
                return found
        return None

    def _find(self, open_ends: frozenset[End]) -> tuple[ReachedPickup, ...]:
        topology = self._simulator.topology
        idle = open_ends.union(topology.generator_end.values())
        state = PlantState(idle, (), self._voltage_pu, topology.network.frequency_hz)
        found = [*self._tripping(open_ends, self._simulator.instruments.measure(state), False)]
        if generating := self._with_generation(open_ends):
            found += self._tripping(open_ends, generating, True)
        return tuple(found)

    def _with_generation(self, open_ends: frozenset[End]) -> Sequence[Measurement] | None:
        """The state is made the normal one, so that each generator on the mains has its power."""
        topology = self._simulator.topology
        network, mains = topology.network, topology.supply(open_ends).mains
        running = {k: v for k, v in network.generators.items() if mains[topology.bus_vertex[v.bus]]}
        if not running:
            return None
        switches = {
            f"{place.line} at {place.bus}": Switch(
                line=place.line, at=place.bus, normally_open=True
            )
            for place in filter(None, map(topology.line_end, open_ends))
        }
        changed = network.model_copy(update={"generators": running, "switches": switches})
        instruments = Instruments(Topology(changed), self._simulator.devices)
        return instruments.during(source_voltage_pu=self._voltage_pu)

    def _tripping(
        self, open_ends: frozenset[End], measurements: Sequence[Measurement], generating: bool
    ) -> Iterator[ReachedPickup]:
        simulator = self._simulator
        opened = {name for name, end in simulator.instruments.end_of.items() if end in open_ends}
        signals: dict[Signal, bool | None] = defaultdict(bool)
        signals.update((Signal(name, "", "open"), True) for name in opened)
        started: list[tuple[DeviceSpec, StageSpec, Measurement]] = []
        for spec, measured in zip(simulator.specs, measurements, strict=True):
            group = group_at_rest(simulator.devices[spec.name], opened)
            for stage in spec.stages:
                in_service = not stage.only_without_vt and group in (stage.groups or [group])
                if in_service and self._is_reached(spec.name, stage, measured):
                    started.append((spec, stage, measured))
                    signals[Signal(spec.name, stage.name, "start")] = True
                    signals[Signal(spec.name, stage.name, "trip")] = True
        for spec, stage, measured in started:
            holds = {k: gate.test(signals) for k, gate in spec.gates.get(stage.name, {}).items()}
            is_fuse = stage.pole is not None
            if (
                (stage.sees_faults or is_fuse)
                and holds.get("release", True)
                and not holds.get("block")
            ):
                yield ReachedPickup(
                    spec.name,
                    None if is_fuse else stage.name,
                    generating,
                    measured.largest_current_a,
                    stage.pickup_a,
                    self._scatter_percent(spec.name),
                )

    def _is_reached(self, device: str, stage: StageSpec, measured: Measurement) -> bool:
        """Scatter may lower a pickup current, or lengthen a zone."""
        share = self._scatter_percent(device) / 100
        return stage.element(measured) >= (1 - share if stage.pickup_a else 1 / (1 + share))

    def _scatter_percent(self, device: str) -> float:
        scatter = self._simulator.scatters.get(device)
        return scatter.pickup_percent if scatter else 0
