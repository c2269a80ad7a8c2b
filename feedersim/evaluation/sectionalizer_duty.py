"""Whether the sectionalizers did their duty: to isolate each permanent fault that is theirs.

A fault is theirs if they are the nearest device that can isolate it. Two things are judged: each
opening of a sectionalizer by its count, and each breaker or fuse that opens and stays open.
"""

from typing import Literal, NamedTuple

from feedersim.clock import us_from_ms, us_from_s
from feedersim.evaluation.fault_history import FaultHistory, JudgedTrip
from feedersim.evaluation.protection_zones import ProtectionZones, SwitchLayout
from feedersim.model.scheme import Breaker, Sectionalizer, settings_of
from feedersim.simulation.events import (
    Closed,
    Counted,
    Failed,
    LockedOut,
    LogEvent,
    Opened,
    Started,
)
from feedersim.simulation.switch_positions import SwitchPositions

# What a real clock may add between two events that belong together.
_LEEWAY_US = 50_000


class Misoperation(NamedTuple):
    sectionalizer: str
    kind: Literal[
        "not behind",  # it opened, and no fault was behind it
        "not nearest",  # it opened for a fault that `other` is nearer to
        "not isolated",  # it did not open in time, so that `other` stays open in its place
    ]
    event: LogEvent  # the opening or the lockout that should not have been
    history: FaultHistory | None
    other: str | None = None


class StandIn(NamedTuple):
    """A device stays open in the place of a sectionalizer that was set to fail."""

    failed: str
    event: LogEvent


class _Stay(NamedTuple):
    """A device stays open for a fault, though a sectionalizer is nearer to it."""

    finding: Misoperation | StandIn
    history: FaultHistory
    sectionalizer: str


class SectionalizerDuty:
    """It follows a run's events. `faults` is kept up to date by the caller."""

    def __init__(self, zones: ProtectionZones, faults: list[FaultHistory]) -> None:
        self._zones = zones
        self._devices = zones.simulator.devices
        self._faults = faults
        self._failed: frozenset[str] = frozenset()
        self._trips: dict[str, JudgedTrip] = {}  # the last of each device
        self._closings: dict[str, Closed] = {}  # likewise
        self._last_closing: Closed | None = None
        self._fuse_starts: dict[str, int] = {}
        self._counted: dict[str, list[FaultHistory]] = {}  # the faults behind its last count
        self._openings: list[Misoperation | StandIn] = []
        self._stays: list[_Stay] = []

    def tripped(self, trip: JudgedTrip) -> None:
        self._trips[trip.event.device] = trip

    def follow(self, event: LogEvent, layout: SwitchLayout, positions: SwitchPositions) -> None:
        name = event.device
        if isinstance(event, Counted):
            # It counts a reset time after the current has gone, which scatter can stretch by half.
            since_us = event.t_us - us_from_ms(1.5 * self._devices[name].timing.reset_ms)
            since_us = max(since_us - _LEEWAY_US, 0)
            self._counted[name] = [f for f in self._faults if f.fed or f.last_fed_us >= since_us]
        elif isinstance(event, Opened) and event.by is None:
            if name in self._counted:
                self._judge_opening(event)
            elif not getattr(self._devices.get(name), "reclose", None):
                self._judge_stay(event, layout)
        elif isinstance(event, Started) and name in self._zones.fuses:
            self._fuse_starts[name] = event.t_us
        elif isinstance(event, LockedOut):
            self._judge_stay(event, layout)
        elif isinstance(event, Closed):
            self._closings[name] = self._last_closing = event
            if event.by == "automation":
                self._stays = [s for s in self._stays if not self._has_supply(s, positions)]
        elif isinstance(event, Failed) and not (
            event.part == "vt" and name in self._zones.sectionalizers
        ):
            self._failed |= {name}

    def findings(self) -> tuple[Misoperation | None, StandIn | None]:
        found = self._openings + [
            stay.finding
            for stay in self._stays
            if stay.history.gone_us is None
            or stay.history.gone_us > stay.finding.event.t_us + _LEEWAY_US
        ]
        return (
            next((each for each in found if isinstance(each, Misoperation)), None),
            next((each for each in found if isinstance(each, StandIn)), None),
        )

    def _has_supply(self, stay: _Stay, positions: SwitchPositions) -> bool:
        """Whether the healthy part, which reaches up to the sectionalizer, is fed again."""
        simulator = self._zones.simulator
        sides = simulator.topology.sides(simulator.instruments.end_of[stay.sectionalizer])
        return bool(simulator.topology.supply(positions.open_ends).mains[list(sides)].any())

    def _judge_opening(self, event: Opened) -> None:
        name, counted = event.device, self._counted[event.device]
        behind = [f for f in counted if self._zones.is_behind(name, f.fault, f.layout)]
        if not behind:
            last = max(counted, key=lambda history: history.last_fed_us, default=None)
            self._openings.append(Misoperation(name, "not behind", event, last))
            return
        found = [self._opening_for(history, event) for history in behind]
        if None not in found:
            self._openings += sorted(filter(None, found), key=lambda f: type(f) is Misoperation)[:1]

    def _opening_for(self, history: FaultHistory, event: Opened) -> Misoperation | StandIn | None:
        """What is wrong with a sectionalizer's opening for a fault behind it, if anything."""
        zones, name, fault, layout = self._zones, event.device, history.fault, history.layout
        if name in zones.isolators(fault, layout=layout):
            return None
        # If a breaker or a fuse is nearer, the trip above is judged. Only a fuse that was denied
        # its turn is the sectionalizer's fault.
        denied = self._fuses_denied(history)
        passed = frozenset(zones.simulator.breakers) - denied
        nearer = self._between(name, history, passed | self._failed)
        if not nearer:
            failed = self._between(name, history, passed)
            return StandIn(failed, event) if failed else None
        upper, lower = self._devices[name], self._devices[nearer]
        assert isinstance(upper, Sectionalizer)
        if isinstance(lower, Sectionalizer) and lower.counts < upper.counts:
            return Misoperation(nearer, "not isolated", event, history, name)
        return Misoperation(name, "not nearest", event, history, nearer)

    def _fuses_denied(self, history: FaultHistory) -> frozenset[str]:
        """The fuses that blew for this fault, or that the recloser's next shot was meant for."""
        trips = [trip.event for trip in self._trips.values() if _is_for(trip, history)]
        blown = self._zones.fuses.intersection(trip.device for trip in trips)
        for trip in trips:
            device = self._devices.get(trip.device)
            if isinstance(device, Breaker) and device.reclose:
                shots = settings_of(device, trip.stage).shots
                if shots and len(device.reclose.dead_times_s) + 1 not in shots:
                    return blown | self._started_fuses(history)
        return blown

    def _started_fuses(self, history: FaultHistory) -> frozenset[str]:
        return frozenset(k for k, t_us in self._fuse_starts.items() if t_us >= history.start_us)

    def _between(self, device: str, history: FaultHistory, left_out: frozenset[str]) -> str | None:
        """The first isolator on the way from the fault to this device, unless it is the first."""
        zones, fault, layout = self._zones, history.fault, history.layout
        nearest = zones.isolators(fault, left_out - {device}, layout)
        if device in nearest:
            return None
        others = zones.sectionalizers.union(zones.simulator.breakers) - nearest - {device}
        if device not in zones.sectionalizers:  # in a mesh, other ways have their own breakers
            nearest &= zones.sectionalizers
        for name in sorted(nearest):
            if device in zones.isolators(fault, others | {name}, layout):
                return name
        return min(nearest, default=None)

    def _judge_stay(self, event: LogEvent, layout: SwitchLayout) -> None:
        zones, name = self._zones, event.device
        trip = self._trips.get(name)
        if trip is None or self._was_closed_onto_it(trip):
            return
        passed = zones.fuses_saved_by(trip.event)
        stays = []
        for history in trip.faults:
            if name not in zones.primaries(history.fault, passed, layout):
                continue
            if passed and self._blew_in_last_shot(history, layout):
                return
            finding: Misoperation | StandIn
            if nearer := self._between(name, history, passed | self._failed):
                finding = Misoperation(nearer, "not isolated", event, history, name)
            elif nearer := self._between(name, history, passed):
                finding = StandIn(nearer, event)
            else:
                return  # this fault is its own
            stays.append(_Stay(finding, history, nearer))
        self._stays += stays

    def _blew_in_last_shot(self, history: FaultHistory, layout: SwitchLayout) -> bool:
        fuses = self._zones.primaries(history.fault, layout=layout) & self._zones.fuses
        trips = [self._trips[name].event for name in fuses if name in self._trips]
        return any(trip.t_us >= history.fed_since_us for trip in trips)

    def _was_closed_onto_it(self, trip: JudgedTrip) -> bool:
        """Switching onto a fault is meant to end at the first trip, before any count."""
        last, own = self._last_closing, self._closings.get(trip.event.device)
        if (
            last
            and last.by
            and any(0 <= f.fed_since_us - last.t_us < _LEEWAY_US for f in trip.faults)
        ):
            return True
        reclose = getattr(self._devices.get(trip.event.device), "reclose", None)
        return bool(
            own
            and own.by
            and reclose
            and trip.event.t_us - own.t_us <= us_from_s(reclose.reclaim_s)
        )


def _is_for(trip: JudgedTrip, history: FaultHistory) -> bool:
    return any(each is history for each in trip.faults)
