"""A scheme, prepared once and then played any number of times on the virtual clock."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from random import Random
from typing import NamedTuple

from feedersim.clock import NETWORK, VirtualClock, us_from_s
from feedersim.comms.link import LinkModel
from feedersim.grid.earthing import EarthingMap
from feedersim.grid.paths import Paths
from feedersim.grid.solver import Fault
from feedersim.grid.topology import End, Topology, Vertex
from feedersim.model.links import LinkSettings
from feedersim.model.scenario import EventKind
from feedersim.model.scheme import Breaker, Scheme
from feedersim.simulation.case import Action, BadQuality, Case, Failure, Outage, Strike
from feedersim.simulation.events import Event
from feedersim.simulation.ied import Ied
from feedersim.simulation.plant import Instruments, Plant
from feedersim.simulation.scatter import scattered
from feedersim.simulation.specs import DeviceSpec, device_spec, streams_of, with_default_angles
from feedersim.simulation.wires import Routes, Wires

# A run is stopped this long after its last event and its longest reclosing sequence.
PATIENCE_S = 3600
# ... and when one device has closed this often for each event of the scenario.
MOST_CLOSINGS = 25


class Playback(NamedTuple):
    events: list[Event]
    stopped: str | None  # why the run did not end by itself


class Simulator:
    def __init__(self, scheme: Scheme, like: "Simulator | None" = None) -> None:
        """`like` lends its solved network. It must have the same devices in the same places."""
        self.scheme = scheme
        self.topology: Topology = like.topology if like else Topology(scheme.network)
        self.paths: Paths = like.paths if like else Paths(self.topology)
        self.earthing: EarthingMap = like.earthing if like else EarthingMap(self.topology)
        self.devices = with_default_angles(scheme, self.earthing)
        self.instruments: Instruments = (
            like.instruments if like else Instruments(self.topology, self.devices)
        )
        self.streams = streams_of(scheme)
        self.specs = [device_spec(*item, self.streams) for item in self.devices.items()]
        self.routes = self.routes_over(None)
        self.scatters = {
            name: scatter
            for name, device in self.devices.items()
            if (scatter := device.scatter or scheme.scatter)
        }
        self.breakers = {
            name: self.instruments.end_of[name]
            for name, device in self.devices.items()
            if isinstance(device, Breaker) and device.protects
        }
        sequences_us = [sum(spec.reclosing.dead_times_us) for spec in self.specs if spec.reclosing]
        self._patience_us = us_from_s(PATIENCE_S) + max(sequences_us, default=0)
        self._breakers_at = lru_cache(16)(self._find_breakers_at)
        self._nearest = lru_cache(4096)(self._find_nearest)

    def routes_over(self, link: LinkSettings | None) -> Routes:
        """Who sends to whom: over this link, or over the scheme's own."""
        routes: dict[str, dict[str, LinkModel]] = {}
        models: dict[int, LinkModel] = {}
        for spec in self.specs:
            for stream in spec.subscribes:
                settings = link or self.scheme.link_between(stream.publisher, spec.name)
                if id(settings) not in models:
                    models[id(settings)] = LinkModel(settings)
                routes.setdefault(stream.publisher, {})[spec.name] = models[id(settings)]
        return routes

    def primaries(self, fault: Fault, left_out: frozenset[str] = frozenset()) -> frozenset[str]:
        """The nearest breakers on each path from the fault to a source, in the normal state."""
        return self._nearest(fault.vertex(self.topology), left_out)

    def between(
        self, device: str, fault: Fault, failed: frozenset[str] = frozenset()
    ) -> frozenset[str]:
        """The primary devices on this device's side of the fault; all, if it has no side."""
        primaries = self.primaries(fault, failed)
        if len(primaries) < 2:
            return primaries
        others = frozenset(self.breakers) - primaries - {device}
        found = [name for name in primaries if device in self.primaries(fault, others | {name})]
        return frozenset(found) or primaries

    def feeds(self, device: str, fault: Fault) -> bool:
        """Whether the device lies on some path from the fault to a source."""
        end = self.instruments.end_of.get(device)
        return end is not None and bool(self.paths.nearest(fault.vertex(self.topology), {end}))

    def _find_breakers_at(self, left_out: frozenset[str]) -> dict[End, list[str]]:
        at_end: dict[End, list[str]] = {}
        for name, end in self.breakers.items():
            if name not in left_out:
                at_end.setdefault(end, []).append(name)
        return at_end

    def _find_nearest(self, vertex: Vertex, left_out: frozenset[str]) -> frozenset[str]:
        at_end = self._breakers_at(left_out)
        ends = self.paths.nearest(vertex, at_end)
        return frozenset(name for end in ends for name in at_end[end])

    def switching_states(self, events: list[Event]) -> Iterator[tuple[int, frozenset[End]]]:
        """The open ends at the start of a run and after each move of a switch, with the time."""
        opened: set[str] = set()
        yield 0, self.topology.normally_open
        for event in events:
            if event.event in ("open", "close"):
                opened ^= {event.device}
                yield event.t_us, self.instruments.open_ends(opened)

    def specs_for(self, seed: int) -> list[DeviceSpec]:
        """The devices of one run, with their scatter drawn."""
        if not self.scatters:
            return self.specs
        specs = []
        for spec in self.specs:
            if scatter := self.scatters.get(spec.name):
                device = scattered(self.devices[spec.name], scatter, Random(f"{seed}/{spec.name}"))
                spec = device_spec(spec.name, device, self.streams)
            specs.append(spec)
        return specs

    def play(self, case: Case, routes: Routes | None = None) -> Playback:
        run = _Run(self, case, self.routes if routes is None else routes)
        last_us = max((a.at_us + (getattr(a, "for_us", 0) or 0) for a in case.actions), default=0)
        if not run.clock.run(last_us + self._patience_us, run.wires.settled):
            run.stopped = f"nothing had come to rest {PATIENCE_S} s after the last event"
        return Playback(run.events, run.stopped)


class _Run:
    def __init__(self, simulator: Simulator, case: Case, routes: Routes) -> None:
        self.clock = clock = VirtualClock()
        self.events: list[Event] = []
        self.stopped: str | None = None
        self._closings: dict[str, int] = {}
        self._most_closings = MOST_CLOSINGS * max(len(case.actions), 1)
        log = self.events.append
        self.plant = Plant(simulator.instruments, clock, log, case.source_voltage_pu)
        self.ieds = {
            spec.name: Ied(spec, clock, log, self._command)
            for spec in simulator.specs_for(case.seed)
        }
        self.plant.listeners.update(self.ieds)
        self.wires = Wires(routes, self.ieds, clock, case.seed)
        for action in case.actions:
            clock.after(action.at_us, NETWORK, partial(self._act, action))
        self.plant.changed()

    def _command(self, device: DeviceSpec, to_open: bool) -> None:
        name = device.name
        if not to_open:
            self._closings[name] = self._closings.get(name, 0) + 1
        elif self._closings.get(name, 0) >= self._most_closings:
            self.stopped = (
                f"{name} kept reclosing, because its reclaim time runs out before it trips again"
            )
            self.clock.stop()
            return
        self.plant.command(device, to_open)

    def _log(self, subject: str, kind: EventKind, **detail: object) -> None:
        self.events.append(Event(self.clock.now_us, subject, kind, None, detail or None))

    def _act(self, action: Action) -> None:
        if isinstance(action, Strike):
            self.plant.strike(action)
        elif isinstance(action, Failure):
            self._log(action.device, "failure", part=action.part)
            if action.part == "breaker":
                self.plant.stuck.add(action.device)
            else:
                self.ieds[action.device].fail()
        elif isinstance(action, Outage):
            self._for_a_while(partial(self._interrupt, action.between), action.for_us)
        elif isinstance(action, BadQuality):
            self._for_a_while(partial(self._spoil, action.device), action.for_us)
        else:
            self._log("system", "frequency", hz=action.hz)
            self.plant.frequency_hz = action.hz
            self.plant.changed()

    def _for_a_while(self, turn: Callable[[bool], None], for_us: int | None) -> None:
        turn(True)
        if for_us is not None:
            self.clock.after(for_us, NETWORK, partial(turn, False))

    def _interrupt(self, between: tuple[str, str] | None, down: bool) -> None:
        self._log("link", "link_down" if down else "link_up", between=between and list(between))
        self.wires.interrupt(between, down)

    def _spoil(self, device: str, bad: bool) -> None:
        self._log(device, "bad_quality" if bad else "good_quality")
        self.ieds[device].spoil_quality(bad)
