"""From the event log to the verdict."""

from dataclasses import dataclass
from typing import NamedTuple

from feedersim.grid.solver import Fault
from feedersim.model.scenario import Verdict
from feedersim.simulation.events import Event
from feedersim.simulation.simulator import Simulator


@dataclass(slots=True)
class FaultHistory:
    fault: Fault
    start_us: int
    cleared_us: int | None = None  # when it was first cut off
    gone_us: int | None = None
    fed_at_end: bool = False

    @property
    def cleared_ms(self) -> float | None:
        return None if self.cleared_us is None else (self.cleared_us - self.start_us) / 1000


class JudgedTrip(NamedTuple):
    event: Event
    faults: list[FaultHistory]  # those that it can have tripped for
    failed: frozenset[str]  # the devices that had been set to fail by then


class Outcome(NamedTuple):
    verdict: Verdict
    faults: list[FaultHistory]
    tripped: tuple[str, ...]
    open: tuple[str, ...]
    customers_off: int
    unsafe_opening: Event | None
    wrong_trip: JudgedTrip | None
    backup_trip: JudgedTrip | None

    @property
    def cleared_ms(self) -> float | None:
        return self.faults[0].cleared_ms if self.faults else None


def judge(simulator: Simulator, events: list[Event]) -> Outcome:
    faults: list[FaultHistory] = []
    started_us: dict[tuple[str, str | None], int] = {}
    tripped: set[str] = set()
    opened: set[str] = set()
    failed: frozenset[str] = frozenset()
    unsafe_opening = wrong_trip = backup_trip = None
    for event in events:
        kind, device = event.event, event.device
        if kind == "start":
            started_us[device, event.stage] = event.t_us
        elif kind == "reset":
            continue
        elif kind == "trip" and not event.get("signal_only"):
            tripped.add(device)
            since_us = started_us[device, event.stage]
            causes = [f for f in faults if f.gone_us is None or f.gone_us >= since_us]
            if any(device in simulator.primaries(cause.fault) for cause in causes):
                continue
            trip = JudgedTrip(event, causes, failed)
            if any(device in simulator.primaries(cause.fault, failed) for cause in causes):
                backup_trip = backup_trip or trip
            else:
                wrong_trip = wrong_trip or trip
        elif kind == "open":
            opened.add(device)
            if event.get("fault_current_a"):
                unsafe_opening = unsafe_opening or event
        elif kind == "close":
            opened.remove(device)
        elif kind == "fault":
            faults.append(FaultHistory(event.as_fault(), event.t_us))
        elif kind == "cleared":
            history = faults[event.get("fault") - 1]
            if history.cleared_us is None:
                history.cleared_us = event.t_us
        elif kind == "fault_gone":
            faults[event.get("fault") - 1].gone_us = event.t_us
        elif kind == "failure":
            failed |= {device}

    topology, end_of = simulator.topology, simulator.instruments.end_of
    supply = topology.supply(topology.normally_open.union([end_of[name] for name in opened]))
    for history in faults:
        remains = history.gone_us is None
        history.fed_at_end = remains and bool(supply.live[history.fault.vertex(topology)])

    verdict: Verdict
    if unsafe_opening:
        verdict = "unsafe"
    elif any(history.fed_at_end for history in faults):
        verdict = "uncleared"
    elif wrong_trip:
        verdict = "unselective"
    elif backup_trip:
        verdict = "backup"
    else:
        verdict = "selective" if tripped else "quiet"
    return Outcome(
        verdict,
        faults,
        tuple(sorted(tripped)),
        tuple(sorted(opened)),
        topology.supply(topology.normally_open).customers - supply.customers,
        unsafe_opening,
        wrong_trip,
        backup_trip,
    )
