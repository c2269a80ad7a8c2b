"""A run as the steps of a replay: the state of the diagram after each instant, and in words."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

from feedersim.report.figures.sequence import (
    Snapshot,
    dead_areas,
    initial_snapshot,
    is_shown,
    snapshots,
    time_axis_positions,
)
from feedersim.report.figures.single_line import switching_areas
from feedersim.report.text.events import detail_text
from feedersim.simulation.events import FaultBegan, LogEvent, Reset, Started, Tripped
from feedersim.simulation.simulator import Simulator
from feedersim.wording import duration, listed

_VERBS = {
    "start": "start(s)",
    "trip": "trip(s)",
    "reset": "reset(s)",
    "open": "open(s)",
    "close": "close(s)",
    "lockout": "lock(s) out",
    "count": "count(s)",
    "next_shot": "move(s) on",
    "setting_group": "change(s) setting group",
    "send": "send(s)",
    "receive": "receive(s)",
    "failure": "fail(s)",
    "blocked": "lose(s) the other end's samples",
    "unblocked": "get(s) the other end's samples again",
    "close_refused": "refuse(s) to close",
    "swing": "begin(s) to slip",
}
_FAULT_EVENT_TEXTS = {
    "cleared": "the fault is cleared",
    "fed": "the fault is fed again",
    "fault_gone": "the fault itself disappears",
}


def _snapshot_text(snapshot: Snapshot, simulator: Simulator) -> str:
    """The events of one instant, with the devices that do the same put together."""
    devices_by_verb: dict[str, dict[str, None]] = {}
    others = []
    for event in snapshot.events:
        if isinstance(event, Started | Tripped | Reset) and not is_shown(simulator, event):
            devices_by_verb.setdefault("change(s) a signal", {})[event.device] = None
        elif event.kind in _VERBS:
            devices_by_verb.setdefault(_VERBS[event.kind], {})[event.device] = None
        else:
            named = f"{event.kind.replace('_', ' ')}: {detail_text(event) or event.device}"
            others.append(
                detail_text(event)
                if event.kind == "fault"
                else _FAULT_EVENT_TEXTS.get(event.kind, named)
            )
    phrases = [
        f"{listed(names)} {verb.replace('(s)', 's' * (len(names) == 1))}"
        for verb, names in devices_by_verb.items()
    ]
    return "; ".join([*phrases, *others])


def run_steps(log: Sequence[LogEvent], simulator: Simulator) -> list[dict[str, Any]]:
    """The first is the state before any event. `x` is a step's place on the timing chart."""
    history, area_of = snapshots(log, simulator), switching_areas(simulator)
    origin_us = next((event.t_us for event in log if isinstance(event, FaultBegan)), 0)
    numbers = {name: number for number, name in enumerate(simulator.devices)}
    x_of_time = time_axis_positions([snapshot.t_us for snapshot in history])
    supply, before = simulator.topology.supply, initial_snapshot(simulator)
    areas_in = cache(partial(dead_areas, simulator, area_of))
    steps = []
    for snapshot in [before, *history]:
        off = max(supply(before.open_ends).customers - supply(snapshot.open_ends).customers, 0)
        text = _snapshot_text(snapshot, simulator) or "the network is in its normal state"
        steps.append(
            {
                "t_us": snapshot.t_us,
                "time": duration(snapshot.t_us - origin_us) if snapshot.events else "Before",
                "text": f"{text}." + (f" Customers without supply: {off:,}." if off else ""),
                "x": x_of_time.get(snapshot.t_us, 0),
                **areas_in(snapshot.open_ends)._asdict(),
                "faults": snapshot.faults,
                **{
                    state: sorted(
                        numbers[name] for name in getattr(snapshot, state) if name in numbers
                    )
                    for state in ("started", "tripped", "open")
                },
            }
        )
    return steps
