"""A run: its single-line diagram, and its timing chart."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from feedersim.evaluation.run import RunResult, log_of
from feedersim.grid.topology import End
from feedersim.grid.wire_graph import phase_flags
from feedersim.model.distance import Distance
from feedersim.model.scheme import Breaker, settings_of
from feedersim.model.stages import CurrentStage
from feedersim.report.figures.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    VERMILION,
    WIDTH_IN,
    Drawing,
    figure,
    label,
)
from feedersim.report.figures.single_line import (
    BOLT,
    NO_SUPPLY,
    SOME_PHASES_DEAD,
    SingleLine,
    legend_entry,
)
from feedersim.simulation.events import (
    FaultBegan,
    FaultChange,
    FaultFed,
    FaultGone,
    LogEvent,
    Received,
    Reset,
    Sent,
    Started,
    SwitchMoved,
    Tripped,
)
from feedersim.simulation.simulator import Simulator
from feedersim.wording import duration

# A longer pause between two events is drawn shorter than it is.
_LONGEST_TO_SCALE_US = 150_000
_MAX_TICKS = 60
_MAX_ROWS = 30
_FAULT_ROW = ""
_LANES = {
    "fed": (0.0, VERMILION, "Fault current"),
    "start": (-0.22, ORANGE, "Started"),
    "trip": (0.0, BLUE, "Tripped"),
    "open": (0.22, GREY, "Open"),
}


class Snapshot(NamedTuple):
    """The state of a run once all events of one instant are through."""

    t_us: int
    events: list[LogEvent]
    started: set[str]
    tripped: set[str]
    open: set[str]
    open_ends: frozenset[End]
    faults: dict[int, str]  # by number: fed, dead or gone


def is_shown(simulator: Simulator, event: Started | Tripped | Reset) -> bool:
    """The logic and voltage stages that serve a device's protection would hide what that does."""
    device = simulator.devices.get(event.device)
    if not (isinstance(device, Breaker) and device.protects):
        return True
    stage = device.stages[event.stage]
    sees_current = not isinstance(event, Tripped) and isinstance(stage, CurrentStage | Distance)
    return sees_current or not stage.signal_only


def snapshots(log: Iterable[LogEvent], simulator: Simulator) -> list[Snapshot]:
    by_time: dict[int, list[LogEvent]] = defaultdict(list)
    for event in log:
        by_time[event.t_us].append(event)
    stages: dict[str, set[tuple[str, str | None]]] = {"start": set(), "trip": set()}
    positions = simulator.instruments.positions()
    faults: dict[int, str] = {}
    found = []
    for t_us, events in by_time.items():
        for event in events:
            if isinstance(event, FaultChange):
                positions.follow_fault(event)
            if isinstance(event, Started | Tripped):
                if is_shown(simulator, event):
                    stages[event.kind].add((event.device, event.stage))
            elif isinstance(event, Reset):
                for active in stages.values():
                    active.discard((event.device, event.stage))
            elif isinstance(event, SwitchMoved):
                positions.follow(event)
            elif isinstance(event, FaultGone):
                faults[event.number] = "gone"
            elif isinstance(event, FaultChange):
                fed = event.fed if isinstance(event, FaultBegan) else isinstance(event, FaultFed)
                faults[event.number] = "fed" if fed else "dead"
        started, tripped = ({device for device, _ in active} for active in stages.values())
        found.append(
            Snapshot(
                t_us,
                events,
                started,
                tripped,
                set(positions.poles),
                positions.open_ends,
                dict(faults),
            )
        )
    return found


def initial_snapshot(simulator: Simulator) -> Snapshot:
    positions = simulator.instruments.positions()
    return Snapshot(-1, [], set(), set(), set(positions.poles), positions.open_ends, {})


class DeadAreas(NamedTuple):
    dead: list[int]
    partly_dead: list[int]  # in some of their phases


def dead_areas(simulator: Simulator, area_of: list[int], open_ends: frozenset[End]) -> DeadAreas:
    topology, areas = simulator.topology, np.asarray(area_of)
    supply = topology.supply(open_ends)
    dead = set(areas[~supply.live].tolist())
    lacking = []
    if supply.live_phases:
        lacking = areas[
            (phase_flags(topology.poles) > np.array(supply.live_phases)).any(axis=0)
        ].tolist()
    return DeadAreas(sorted(dead), sorted(set(lacking) - dead))


@figure
def run_diagram(result: RunResult, simulator: Simulator, replayed: bool = False) -> Drawing:
    """The state at the end; or for a replay the healthy state, which a page then changes."""
    diagram = SingleLine(simulator)
    history = [initial_snapshot(simulator), *snapshots(log_of(result), simulator)]
    last = history[-1]
    shown = {each.open_ends for each in history} if replayed else {last.open_ends}
    areas = {ends: dead_areas(simulator, diagram.area_of, ends) for ends in shown}
    dead, partly_dead = ([], []) if replayed else areas[last.open_ends]
    diagram.draw_wires(dead, partly_dead)
    diagram.draw_devices(() if replayed else last.open)
    for event in log_of(result):
        if isinstance(event, FaultBegan):
            diagram.draw_fault(event.fault, event.number)
    return diagram.finish(run_legend(replayed, any(each.partly_dead for each in areas.values())))


def run_legend(replayed: bool, partly_dead: bool) -> list[Line2D]:
    faces = {"Started": ORANGE, "Tripped": BLUE} if replayed else {}
    return [
        legend_entry("Fault", marker=BOLT, color=VERMILION, markersize=13, markeredgewidth=0),
        legend_entry("No supply", **NO_SUPPLY),
        *[legend_entry("Some phases dead", **SOME_PHASES_DEAD)] * partly_dead,
        legend_entry("Open", marker="s", markerfacecolor="white"),
        *(legend_entry(text, marker="s", markerfacecolor=face) for text, face in faces.items()),
    ]


def time_axis_positions(times_us: list[int]) -> dict[int, float]:
    """A place on the chart for each time: to scale, but for the long pauses."""
    x_of_time = dict.fromkeys(times_us[:1], 0.0)
    for earlier, later in pairwise(times_us):
        ratio = (later - earlier) / _LONGEST_TO_SCALE_US
        x_of_time[later] = x_of_time[earlier] + (
            ratio if ratio <= 1 else 0.5 + 0.1 * math.log10(ratio)
        )
    return x_of_time


@figure
def timing_chart(
    result: RunResult, simulator: Simulator, cursor: bool = False, is_low: bool = False
) -> Drawing:
    history = snapshots(log_of(result), simulator)
    x_of_time = time_axis_positions([snapshot.t_us for snapshot in history])
    end = max(x_of_time.values(), default=0) + 0.25
    end *= 1.02
    active = {event.device for event in log_of(result) if not isinstance(event, FaultChange)}
    names = [
        name
        for name in {**simulator.devices, **simulator.instruments.switch_ends}
        if name in active
    ]
    rows = {name: row for row, name in enumerate([_FAULT_ROW, *names[:_MAX_ROWS]])}
    size_in = (13, 1.3 + 0.4 * len(rows)) if is_low else (WIDTH_IN, 1.9 + 0.6 * len(rows))
    drawing = Drawing(figsize=size_in, layout="constrained")
    axes = drawing.add_subplot()
    axes.set(xlim=(-0.015 * end, end), ylim=(len(rows) - 0.5, -0.6))
    axes.set_yticks(list(rows.values()), [label(name) or "Fault" for name in rows])
    for row in rows.values():
        axes.axhline(row + 0.5, color="#dddddd", linewidth=0.6)

    starts = list(x_of_time.values())
    for name, row in rows.items():
        for lane, (offset, colour, _) in _LANES.items():
            on = [_is_on(snapshot, name, lane) for snapshot in history]
            spans = list(_spans(on, starts, end))
            axes.broken_barh(spans, (row + offset - 0.09, 0.18), color=colour)
    legend = [Patch(label=text, color=colour) for _, colour, text in _LANES.values()]
    marks = _draw_marks(axes, result, rows, x_of_time)
    _draw_time(axes, x_of_time, end, result.origin_us)
    if len(names) > _MAX_ROWS:
        axes.set_title(f"The first {_MAX_ROWS} of {len(names)} devices that took part")
    if cursor:
        axes.axvline(0, color=INK, linewidth=1.2, gid="cursor", clip_on=False)
    drawing.legend(
        handles=[*legend, *marks], loc="outside upper left", ncols=8, fontsize=8, columnspacing=1.2
    )
    return drawing


def points_per_unit(timing: Drawing) -> float:
    """How far the cursor moves for one unit of `time_axis_positions`, once the chart is drawn."""
    (axes,) = timing.axes
    left, right = axes.get_xlim()
    return float(72 * timing.get_figwidth() * axes.get_position().width / (right - left))


def _is_on(snapshot: Snapshot, name: str, lane: str) -> bool:
    if lane == "fed":
        return name == _FAULT_ROW and "fed" in snapshot.faults.values()
    return (
        name in {"start": snapshot.started, "trip": snapshot.tripped, "open": snapshot.open}[lane]
    )


def _spans(on: list[bool], starts: list[float], end: float) -> Iterator[tuple[float, float]]:
    since = None
    for is_on, x in zip([*on, False], [*starts, end], strict=True):
        if is_on and since is None:
            since = x
        elif not is_on and since is not None:
            yield since, x - since
            since = None


def _blocks_zones(result: RunResult, event: LogEvent) -> bool:
    if not isinstance(event, Tripped):
        return False
    return (
        settings_of(result.scenario.scheme.devices[event.device], event.stage).function
        == "power_swing"
    )


def _draw_marks(
    axes: Axes, result: RunResult, rows: dict[str, int], x_of_time: dict[int, float]
) -> list[Line2D]:
    """GOOSE arrows and single events, and the legend entries of those that occur."""
    symbols = {
        "count": ("v", "Sectionalizer counts"),
        "next_shot": ("^", "Next shot"),
        "setting_group": ("D", "Setting group changes"),
        "lockout": ("X", "Lockout"),
        "expired": ("*", "Signal unknown"),
        "failure": ("P", "Device fails"),
        "blocked": ("<", "Differential blocked"),
        "unblocked": (">", "Differential works again"),
        "close_refused": ("s", "Closing refused"),
        "swing_block": ("o", "Swing blocks the zones"),
    }
    sent_us: dict[tuple[str, int], int] = {}
    legend = {}
    for event in log_of(result):
        if event.device not in rows:
            continue
        point = (x_of_time[event.t_us], rows[event.device])
        if isinstance(event, Sent):
            sent_us[event.device, event.st_num] = event.t_us
        elif isinstance(event, Received) and (state := (event.sender, event.st_num)) in sent_us:
            arrow = {
                "arrowstyle": "-|>",
                "color": PURPLE,
                "linewidth": 1.3,
                "shrinkA": 0,
                "shrinkB": 0,
            }
            if state[0] in rows:
                origin = (x_of_time[sent_us[state]], rows[state[0]] - 0.22)
                axes.annotate(
                    "",
                    (point[0], point[1] + 0.12 * np.sign(origin[1] - point[1])),
                    origin,
                    arrowprops=arrow,
                )
                legend["GOOSE"] = legend_entry(
                    "GOOSE message", color=PURPLE, linestyle="-", marker=">", markersize=5
                )
        elif (kind := "swing_block" if _blocks_zones(result, event) else event.kind) in symbols:
            marker, text = symbols[kind]
            axes.plot(*point, marker=marker, color=INK, markersize=7)
            legend[text] = legend_entry(text, marker=marker, markersize=7)
    return list(legend.values())


def _draw_time(axes: Axes, x_of_time: dict[int, float], end: float, origin_us: int) -> None:
    ticks: dict[float, str] = {}
    last = -math.inf
    for t_us, x in x_of_time.items():
        if x - last >= end / _MAX_TICKS:
            ticks[x], last = f"{(t_us - origin_us) / 1000:,.0f}".replace(",", " "), x
    axes.set_xticks(list(ticks), list(ticks.values()), rotation=90, fontsize=8)
    axes.grid(axis="x")
    pauses = [(a, b) for a, b in pairwise(x_of_time) if b - a > _LONGEST_TO_SCALE_US]
    for earlier, later in pauses:
        axes.axvspan(x_of_time[earlier], x_of_time[later], color="#f0f0f0", zorder=0)
        if x_of_time[later] - x_of_time[earlier] > end / 22:
            middle = (x_of_time[earlier] + x_of_time[later]) / 2
            axes.text(
                middle,
                -0.38,
                duration(later - earlier),
                ha="center",
                va="center",
                fontsize=7.5,
                color="#555555",
            )
    shaded = "; shaded pauses are drawn shorter than they are" if pauses else ""
    axes.set_xlabel(f"Time from the fault (ms){shaded}")
