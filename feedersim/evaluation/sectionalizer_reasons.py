"""Why a sectionalizer opened when it should not have, or did not open when it should."""

import cmath
import math
from bisect import bisect_right
from collections.abc import Iterator

from feedersim.evaluation.event_query import EventQuery
from feedersim.evaluation.fault_history import FaultHistory
from feedersim.evaluation.sectionalizer_duty import Misoperation, StandIn
from feedersim.grid.fault import Fault
from feedersim.model.scheme import Breaker, Fuse, Sectionalizer
from feedersim.protection.measurement import Measurement
from feedersim.simulation.case import Case
from feedersim.simulation.events import (
    Closed,
    Counted,
    Failed,
    LockedOut,
    LogEvent,
    Opened,
    ShotAdvanced,
    Tripped,
)
from feedersim.simulation.measuring.instruments import PlantState, states_of
from feedersim.wording import amperes, duration, listed

# How far from 90° ahead of U0 a residual current may lie, and still be called capacitive.
_CAPACITIVE_WITHIN_DEG = 45


class _CounterView:
    """What one sectionalizer measured in the course of a run."""

    def __init__(self, log: EventQuery, case: Case, name: str) -> None:
        self.log, self.name = log, name
        self._row = list(log.simulator.devices).index(name)
        self.spec = log.specs[self._row]
        assert self.spec.counter is not None
        self.counter = self.spec.counter
        self.states = states_of(log.simulator.instruments, log.events, case.source_voltage_pu)
        self._times_us = list(self.states)

    def state_at(self, t_us: int) -> PlantState:
        return self.states[self._times_us[bisect_right(self._times_us, t_us) - 1]]

    def measured(self, state: PlantState) -> Measurement:
        return self.log.simulator.instruments.measure(state)[self._row]

    def is_picked_up(self, state: PlantState) -> bool:
        return self.counter.multiple(self.measured(state)) > 1

    def running_generators(self, state: PlantState) -> list[str]:
        ends = self.log.simulator.topology.generator_end
        return [name for name, end in ends.items() if end not in state.open_ends]

    def without(self, generators: list[str], state: PlantState) -> PlantState:
        topology = self.log.simulator.topology
        open_ends = state.open_ends.union(topology.generator_end[name] for name in generators)
        faults = tuple(fault for fault in state.faults if fault.is_fed(topology, open_ends))
        return state._replace(open_ends=open_ends, faults=faults)

    def infeed(self, state: PlantState) -> list[str]:
        """The running generators that are joined to it, by whichever side."""
        topology = self.log.simulator.topology
        island = topology.components(state.open_ends)
        own = island[topology.bus_vertex[self.log.simulator.devices[self.name].at]]
        generators = topology.network.generators
        running = self.running_generators(state)
        return [k for k in running if island[topology.bus_vertex[generators[k].bus]] == own]


def stand_in_reason(log: EventQuery, stand_in: StandIn) -> str:
    parts = [f"{event.device}'s {event.part}" for event in log.of(stand_in.failed, Failed)]
    return f"{listed(parts)} failed, and {_stays_open(log, stand_in.event)} as backup"


def misoperation_reason(log: EventQuery, case: Case, wrong: Misoperation) -> str:
    view, name = _CounterView(log, case, wrong.sectionalizer), wrong.sectionalizer
    if wrong.kind == "not isolated":
        assert wrong.history is not None
        cause = _why_not_isolated(view, wrong.event, wrong.history)
        return f"{_stays_open(log, wrong.event)}, as {name} did not isolate the fault: {cause}"
    opened = f"{name} opened {log.at(wrong.event)}"
    if wrong.kind == "not nearest":
        return f"{opened} for a fault behind {wrong.other}: {_why_not_left_to(view, wrong)}"
    what = "for a fault that is not behind it" if wrong.history else "with no fault being fed"
    return f"{opened} {what}: {_what_it_counted(view, wrong.event)}"


def _stays_open(log: EventQuery, event: LogEvent) -> str:
    if isinstance(event, LockedOut):
        return f"{event.device} locked out {log.at(event)}"
    if event.device in log.zones.fuses:
        return f"{event.device} blew {log.at(event)}"
    return f"{event.device} opened {log.at(event)}"


def _what_it_counted(view: _CounterView, opening: LogEvent) -> str:
    count = view.log.before(opening, view.name, Counted)[-1]
    earlier = (state for t_us, state in reversed(view.states.items()) if t_us < count.t_us)
    state = next(filter(view.is_picked_up, earlier), None)
    if state is None:
        return "it counted a current above its pickup"
    measured, counter = view.measured(state), view.counter
    if measured.largest_current_a > counter.pickup_a:
        seen = f"{amperes(measured.largest_current_a)}, above its pickup of "
        seen += amperes(counter.pickup_a)
    else:
        seen = f"{amperes(abs(measured.residual_a))}, above its earth pickup of "
        seen += amperes(counter.earth_pickup_a)
    if view.is_picked_up(state._replace(faults=())):
        return f"it counted the load current of {seen}"
    generators = view.infeed(state)
    if generators and not view.is_picked_up(view.without(generators, state)):
        return f"it counted the infeed of {_generators(generators)}, which is {seen}"
    if abs(measured.residual_a) > counter.earth_pickup_a or _is_mostly_residual(measured):
        if _is_capacitive(view, measured):
            return f"it counted the capacitive current of the lines behind it, which is {seen}"
        return f"it counted the current of an earthed neutral behind it, which is {seen}"
    return f"it counted a current of {seen}"


def _is_mostly_residual(measured: Measurement) -> bool:
    return abs(measured.residual_a) > measured.largest_current_a


def _is_capacitive(view: _CounterView, measured: Measurement) -> bool:
    """The residual current into a healthy line leads U0 by 90°."""
    device = view.log.simulator.devices[view.name]
    assert isinstance(device, Sectionalizer)
    looks_away = view.log.zones.feeds(view.name, Fault(device.line, 0.5, "L1-E"))
    outward_a = measured.residual_a if looks_away else -measured.residual_a
    lead_deg = math.degrees(cmath.phase(outward_a * measured.u0_pu.conjugate()))
    return abs(lead_deg - 90) < _CAPACITIVE_WITHIN_DEG


def _generators(names: list[str]) -> str:
    return f"the generator{'s' * (len(names) > 1)}" + f" {listed(names)}" * (len(names) < 4)


def _why_not_left_to(view: _CounterView, wrong: Misoperation) -> str:
    log, counts = view.log, view.counter.counts
    assert wrong.other is not None and wrong.history is not None
    other, since_us = log.simulator.devices[wrong.other], wrong.history.start_us
    if not isinstance(other, Sectionalizer):
        if log.first(wrong.other, Tripped, since_us):
            return f"it reached its count of {counts} in the shot that blew the fuse"
        return f"it reached its count of {counts} before the shot that was to blow the fuse"
    too = "both opened, as " if log.first(wrong.other, Opened, since_us) else ""
    return f"{too}its count of {counts} is not above {wrong.other}'s count of {other.counts}"


def _why_not_isolated(view: _CounterView, stay: LogEvent, history: FaultHistory) -> str:
    log, counts, above = view.log, view.counter.counts, stay.device
    device = log.simulator.devices[above]
    if isinstance(device, Fuse):
        return f"it needs a reclosure to count, and {above} is a fuse"
    if isinstance(device, Breaker):
        reclosures = len(device.reclose.dead_times_s) if device.reclose else 0
        if not (device.reclose and reclosures):
            return f"{above} does not reclose"
        stage = log.before(stay, above, Tripped)
        final = next(trip for trip in reversed(stage) if not trip.signal_only)
        if not device.reclose.follows(final.stage, log.stage(final)):
            return f"{above}'s stage '{final.stage}' starts no reclosing"
        if counts > reclosures:
            times = "once" if reclosures == 1 else f"{reclosures} times"
            return f"its count of {counts} is too high, as {above} recloses only {times}"
    counted = [e for e in log.of(view.name, Counted, history.start_us) if e.t_us <= stay.t_us]
    reached = next((event for event in counted if event.count >= counts), None)
    if reached and log.first(None, Closed, reached.t_us):
        return f"it takes {duration(view.spec.open_us)} to open, which is too slow"
    if missed := next(_missed_counts(view, history, stay.t_us), None):
        return missed
    if isinstance(device, Sectionalizer):
        return f"{above} still held a count from an earlier fault, and reached its own first"
    advanced = log.last(above, ShotAdvanced, stay.t_us)
    used_by = "sequence coordination" if advanced else "an earlier fault"
    return f"{used_by} had left {above} too few dead times for its count of {counts}"


def _missed_counts(view: _CounterView, history: FaultHistory, until_us: int) -> Iterator[str]:
    """Why it did not count, for each shot of the fault that it missed."""
    counter, log = view.counter, view.log
    times_us = [t_us for t_us in view.states if t_us >= history.start_us]
    fed = [history.fault in view.states[t_us].faults for t_us in times_us]
    closings_us = {event.t_us for event in log.of(None, Closed, history.start_us)}
    starts_us = [
        t_us
        for i, t_us in enumerate(times_us)
        if fed[i] and t_us <= until_us and (not i or not fed[i - 1] or t_us in closings_us)
    ]
    for start_us, next_us in zip(starts_us, [*starts_us[1:], math.inf], strict=False):
        count = log.first(view.name, Counted, start_us + 1)
        if count and count.t_us <= next_us:
            continue
        shot = [t_us for t_us in times_us if start_us <= t_us < next_us]
        picked = [t_us for t_us in shot if view.is_picked_up(view.states[t_us])]
        if not picked:
            yield _below_pickup(view, view.states[start_us])
            continue
        ended_us = next((t_us for t_us in shot if t_us > picked[-1]), None)
        if ended_us is None:
            yield f"{_what_feeds(view, view.states[picked[-1]])} kept the fault current flowing"
        elif (lasted_us := ended_us - picked[0]) <= counter.pickup_us:
            needed = duration(counter.pickup_us)
            yield f"the current lasted {duration(lasted_us)}, and it needs {needed} to notice it"
        elif ended_us + counter.reset_us >= next_us:
            needed = duration(counter.reset_us)
            yield f"the line was reclosed within the {needed} that it needs to count"
        else:
            state = view.state_at(ended_us + counter.reset_us)
            yield f"{_what_feeds(view, state)} kept the line alive, so it did not count"


def _below_pickup(view: _CounterView, state: PlantState) -> str:
    measured, counter = view.measured(state), view.counter
    phase = f"{amperes(measured.largest_current_a)} is below its pickup of "
    text = f"the current of {phase}{amperes(counter.pickup_a)}"
    if any(fault.phases.endswith("E") for fault in state.faults):
        if counter.earth_pickup_a == math.inf:
            text += ", and it has no earth pickup"
        else:
            text += f", and the residual current of {amperes(abs(measured.residual_a))} is below "
            text += f"its earth pickup of {amperes(counter.earth_pickup_a)}"
    generators = view.infeed(state)
    if generators and view.is_picked_up(view.without(generators, state)):
        text += f", because of the infeed of {_generators(generators)}"
    return text


def _what_feeds(view: _CounterView, state: PlantState) -> str:
    generators = view.infeed(state)
    if generators and view.counter.is_dead(view.measured(view.without(generators, state))):
        return _generators(generators)
    topology = view.log.simulator.topology
    bus = topology.bus_vertex[view.log.simulator.devices[view.name].at]
    if topology.supply(state.open_ends).mains[bus]:
        return "another path to a source"
    return "the poles that stayed closed"
