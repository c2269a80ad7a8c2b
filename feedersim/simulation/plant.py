"""The primary plant: the network, its faults and the switches, as the devices experience it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from feedersim.clock import MEASURE, NETWORK, Clock
from feedersim.grid.elements import AS_IT_IS, Assumptions
from feedersim.grid.solver import Fault, Meter, Solver
from feedersim.grid.topology import End, Topology
from feedersim.model.scenario import EventKind
from feedersim.model.scheme import Device, NeutralDetector
from feedersim.protection.measurement import Measurement
from feedersim.simulation.case import Strike
from feedersim.simulation.events import Event, Log
from feedersim.simulation.specs import DeviceSpec

_CACHED_SNAPSHOTS = 64


class PlantState(NamedTuple):
    open_ends: frozenset[End]
    faults: tuple[Fault, ...]  # those that are fed
    source_voltage_pu: float
    frequency_hz: float


class Instruments:
    """What every device measures in any state of the plant. Shared by all runs of a scheme."""

    def __init__(
        self, topology: Topology, devices: dict[str, Device], assumptions: Assumptions = AS_IT_IS
    ) -> None:
        self.topology = topology
        self.end_of: dict[str, End] = {}
        meters = []
        for name, device in devices.items():
            if isinstance(device, NeutralDetector):
                meters.append(Meter(device.at, transformer=device.transformer))
            else:
                meters.append(Meter(device.at, line=device.line))
                self.end_of[name] = topology.end(device.line, device.at)
        self.solver = Solver(topology, meters, assumptions)
        self._scale = np.ones((len(meters), 6))
        for row, meter in enumerate(meters):
            self._scale[row, :3] = math.sqrt(3) / (1000 * topology.network.buses[meter.bus].kv)
        self.measure = lru_cache(_CACHED_SNAPSHOTS)(self._measure)

    def open_ends(self, open_devices: Iterable[str]) -> frozenset[End]:
        return self.topology.normally_open.union([self.end_of[name] for name in open_devices])

    def during(self, *faults: Fault) -> list[Measurement]:
        """The measurements in the normal switching state, at 1.0 pu."""
        topology = self.topology
        return self.measure(
            PlantState(topology.normally_open, faults, 1.0, topology.network.frequency_hz)
        )

    def _measure(self, state: PlantState) -> list[Measurement]:
        """One measurement for each device, in the scheme's order."""
        open_ends, faults, voltage_pu, hz = state
        rows = (self.solver.read(open_ends, faults) * self._scale * voltage_pu).tolist()
        if not faults:
            return [Measurement(row[:3], row[3:], hz) for row in rows]
        healthy = self.measure(PlantState(open_ends, (), voltage_pu, hz))
        return [
            Measurement(row[:3], row[3:], hz, before.voltages_pu)
            for row, before in zip(rows, healthy, strict=True)
        ]


class Listener(Protocol):
    def measure(self, measured: Measurement) -> None: ...

    def switch_moved(self, is_open: bool) -> None: ...


@dataclass(slots=True, eq=False)
class _ActiveFault:
    number: int
    strike: Strike
    vertex: int
    fed: bool
    openings: int = 0


class Plant:
    __slots__ = (
        "_clock",
        "_faults",
        "_instruments",
        "_log",
        "_measurements",
        "_moving",
        "_open_devices",
        "_open_ends",
        "_settling",
        "_struck",
        "_voltage_pu",
        "frequency_hz",
        "listeners",
        "stuck",
    )

    def __init__(
        self, instruments: Instruments, clock: Clock, log: Log, source_voltage_pu: float
    ) -> None:
        self._instruments = instruments
        self._clock = clock
        self._log = log
        self._voltage_pu = source_voltage_pu
        self.frequency_hz = instruments.topology.network.frequency_hz
        self.listeners: dict[str, Listener] = {}  # in the scheme's order
        self.stuck: set[str] = set()  # failed breakers
        self._open_ends = instruments.topology.normally_open
        self._open_devices: set[str] = set()
        self._moving: set[str] = set()
        self._faults: list[_ActiveFault] = []
        self._measurements: Sequence[Measurement] = ()
        self._struck = 0
        self._settling = False

    def strike(self, strike: Strike) -> None:
        self._struck += 1
        fault, topology = strike.fault, self._instruments.topology
        vertex = fault.vertex(topology)
        fed = bool(topology.supply(self._open_ends).live[vertex])
        active = _ActiveFault(self._struck, strike, vertex, fed)
        self._faults.append(active)
        detail = {
            "fault": active.number,
            "position": fault.position,
            "phases": fault.phases,
            "resistance_ohm": fault.resistance_ohm,
            "fed": fed,
        }
        self._log(Event(self._clock.now_us, fault.place, "fault", None, detail))
        if strike.for_us is not None:
            self._clock.after(strike.for_us, NETWORK, lambda: self._end_fault(active))
        self.changed()

    def command(self, device: DeviceSpec, to_open: bool) -> None:
        """A switch that is moving, or already there, ignores a command."""
        name = device.name
        if name in self._moving or to_open == (name in self._open_devices):
            return
        if to_open and name in self.stuck:
            return
        self._moving.add(name)
        travel_us = device.open_us if to_open else device.close_us
        self._clock.after(travel_us, NETWORK, lambda: self._arrive(device, to_open))

    def changed(self) -> None:
        """Have the devices measure again, once all changes of this instant are made."""
        if not self._settling:
            self._settling = True
            self._clock.after(0, MEASURE, self._settle)

    def _arrive(self, device: DeviceSpec, is_open: bool) -> None:
        name, instruments = device.name, self._instruments
        self._moving.remove(name)
        (self._open_devices.add if is_open else self._open_devices.remove)(name)
        before = self._open_ends
        self._open_ends = instruments.open_ends(self._open_devices)
        detail = self._overload(device, before) if is_open and device.counter else None
        self._log(Event(self._clock.now_us, name, "open" if is_open else "close", None, detail))
        self.listeners[name].switch_moved(is_open)
        self.changed()

    def _overload(self, device: DeviceSpec, before: frozenset[End]) -> dict[str, float] | None:
        """The fault current that a sectionalizer had in it as its contacts parted, if any."""
        measured = self._measurements[list(self.listeners).index(device.name)]
        supply = self._instruments.topology.supply
        was_live, live = supply(before).live, supply(self._open_ends).live
        cut_off = any(
            was_live[active.vertex] and not live[active.vertex] for active in self._faults
        )
        if not (cut_off or (device.counter and device.counter.multiple(measured) > 1)):
            return None
        current_a = max(measured.largest_current_a, abs(measured.residual_a))
        return {"fault_current_a": round(current_a, 3)}

    def _end_fault(self, active: _ActiveFault) -> None:
        if active in self._faults:
            self._faults.remove(active)
            self._log_fault(active, "fault_gone")
            self.changed()

    def _log_fault(self, active: _ActiveFault, kind: EventKind) -> None:
        place = active.strike.fault.place
        self._log(Event(self._clock.now_us, place, kind, None, {"fault": active.number}))

    def _settle(self) -> None:
        live = self._instruments.topology.supply(self._open_ends).live
        for active in tuple(self._faults):
            was_fed, active.fed = active.fed, bool(live[active.vertex])
            if active.fed and not was_fed:
                self._log_fault(active, "fed")
            elif was_fed and not active.fed:
                self._log_fault(active, "cleared")
                active.openings += 1
                if active.openings == active.strike.clears_after_openings:
                    self._end_fault(active)
        self._settling = False
        fed = tuple([active.strike.fault for active in self._faults if active.fed])
        state = PlantState(self._open_ends, fed, self._voltage_pu, self.frequency_hz)
        self._measurements = measurements = self._instruments.measure(state)
        for listener, measured in zip(self.listeners.values(), measurements, strict=True):
            listener.measure(measured)
