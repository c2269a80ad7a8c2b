"""The reports' figures, with the places in them that a user can click or drag."""

from collections.abc import Iterator, Sequence
from typing import Any

from feedersim.evaluation.run import RunResult, log_of
from feedersim.model.scenario import Scenario
from feedersim.model.scheme import Scheme, stages_of
from feedersim.report.figures.canvas import Drawing, figure, inline_svg
from feedersim.report.figures.grading import PlotLimits, one_family, referred_to_end, time_distance
from feedersim.report.figures.layout import Xy
from feedersim.report.figures.sequence import points_per_unit, run_legend, timing_chart
from feedersim.report.figures.single_line import BOLT, SingleLine
from feedersim.report.pages.run_steps import run_steps
from feedersim.report.text.events import detail_text
from feedersim.simulation.case import played_scheme, scheme_in_named_case
from feedersim.simulation.events import LogEvent, Received, Sent
from feedersim.simulation.simulator import Simulator
from feedersim.studies.grading.feeder_path import FeederPath, StageFamily, for_curves, paths_through
from feedersim.studies.grading.prediction.trip_times import operating_us
from feedersim.studies.grading.settings import (
    Setting,
    is_earth_stage,
    is_locked,
    range_of,
    value_of,
)
from feedersim.wording import listed
from feedersim.workbench.jobs.background import JobChannel

_POINTS_PER_IN = 72
_MULTIPLES = (1.001, 1.02, 1.05, 1.1, 1.2, 1.4, 1.7, 2, 2.5, 3, 4, 6, 10, 20, 50, 1e3, 1e6)
_MOST_STEPS = 5000


@figure
def _drawn(simulator: Simulator) -> tuple[SingleLine, Drawing, Drawing]:
    lines = SingleLine(simulator)
    lines.draw_wires()
    lines.draw_devices(())
    return lines, *lines.finish_with_key_apart(run_legend(replayed=True, partly_dead=True))


def diagram(_: JobChannel, scheme: Scheme, case: str) -> dict[str, Any]:
    """Places are in the units of the SVG."""
    simulator = Simulator(scheme_in_named_case(scheme, case))
    lines, drawing, key = _drawn(simulator)
    left, top = lines.axes.get_xlim()[0], lines.axes.get_ylim()[1]

    def placed(point: Xy) -> list[float]:
        return [round(_POINTS_PER_IN * each, 2) for each in (point[0] - left, point[1] - top)]

    network, (x0, x1, y0, y1) = scheme.network, lines.bounds()
    return {
        "svg": inline_svg(drawing, "diagram", "The single-line diagram"),
        "key": inline_svg(key, "key", "What the symbols of the diagram mean"),
        "corners": [placed((x0 - 0.5, y0 - 0.45)), placed((x1 + 0.6, y1 + 0.4))],
        "bolt": [[x, -y] for x, y in BOLT.to_polygons()[0].tolist()],  # type: ignore[union-attr]
        "lines": [
            {
                "name": name,
                "route": [*map(placed, lines.route(name))],
                "clearance": _POINTS_PER_IN * lines.clearance_in(name),
            }
            for name in network.lines
        ],
        "buses": [{"name": name, "at": placed(lines.bus_point(name))} for name in network.buses],
        "devices": [
            {"name": name, "kind": device.kind, "at": placed(lines.device_points[name])}
            for name, device in scheme.devices.items()
        ],
        "normal": run_steps([], simulator)[0],
    }


def messages_in(log: Sequence[LogEvent]) -> Iterator[dict[str, Any]]:
    """Each change of state that reached a subscriber."""
    sent_us: dict[tuple[str, int], int] = {}
    for event in log:
        if isinstance(event, Sent):
            sent_us[event.device, event.st_num] = event.t_us
        elif isinstance(event, Received) and (event.sender, event.st_num) in sent_us:
            yield {
                "from": event.sender,
                "to": event.device,
                "sent_us": sent_us[event.sender, event.st_num],
                "received_us": event.t_us,
                "text": detail_text(event),
            }


def sequence(_: JobChannel, result: RunResult) -> dict[str, Any]:
    simulator, log = Simulator(played_scheme(result.scenario)), log_of(result)
    if len(log) > _MOST_STEPS:
        return {"note": f"This run has {len(log):,} events, which are too many to play here."}
    found = {"steps": run_steps(log, simulator), "messages": list(messages_in(log))}
    if not log:
        return found
    chart = timing_chart(result, simulator, cursor=True, is_low=True)
    svg = inline_svg(chart, "timing", "What each device did, and when")
    return {**found, "svg": svg, "scale": points_per_unit(chart)}


def budget(_: JobChannel, scenario: Scenario) -> tuple[int | None, int | None] | None:
    from feedersim.studies.latency.scenario_budget import scenario_budgets_ms

    return scenario_budgets_ms(scenario)


def curves(
    _: JobChannel, scheme: Scheme, device: str, end: str, chart: str, limits: PlotLimits | None
) -> dict[str, Any]:
    paths = paths_through(for_curves(Simulator(scheme)), device)
    path = next((each for each in paths if each.line == end), paths[0] if paths else None)
    if path is None or not path.devices:
        return {"device": device, "note": f"No breaker or fuse shares a path with {device}."}
    found = {
        "device": device,
        "end": path.line,
        "ends": [(each.line, next(reversed(each.devices), "")) for each in paths],
    }
    if chart == "distance":
        drawing = time_distance(path, is_narrow=True)
        return {**found, "svg": inline_svg(drawing, "curves", "Time against distance")}
    family: StageFamily = "earth" if chart == "earth" else "phase"
    has_fuse = any(scheme.devices[name].kind == "fuse" for name in path.devices)
    has_stages = any(path.drawn_stages(name, family) for name in path.devices)
    if not (has_stages or (has_fuse and family == "phase")):
        return {**found, "note": f"No device on this path has a curve for {family} faults."}
    drawing = one_family(path, family, limits)
    svg = inline_svg(drawing, "curves", f"The time-current curves around {device}")
    axes, (width, height) = drawing.axes[0], _POINTS_PER_IN * drawing.get_size_inches()
    box = axes.get_position()
    return {
        **found,
        "svg": svg,
        "hints": list(_hints(scheme, path, device, family)),
        "limits": PlotLimits(axes.get_xlim(), axes.get_ylim()),
        "box": [box.x0 * width, (1 - box.y1) * height, box.x1 * width, (1 - box.y0) * height],
        "handles": list(_handles(scheme, path, device, family)) if device in path.devices else [],
    }


def _hints(scheme: Scheme, path: FeederPath, device: str, family: StageFamily) -> Iterator[str]:
    """Why the figure may lack what the form shows, or have it at another current."""
    if device not in path.devices:
        yield f"{device} has no curve. These are the devices around it."
        return
    kv, ratio = referred_to_end(path)
    if ratio[device] != 1 and family == "earth":
        yield f"{device} is not drawn, since a transformer parts it from these earth faults."
        return
    if ratio[device] != 1:
        yield f"The axis has amperes at {kv:g} kV, so {ratio[device]:.3g} times those of {device}."
    drawn = {stage.name for stage in path.drawn_stages(device, family)}
    if hidden := [
        name
        for name, stage in stages_of(scheme.devices[device]).items()
        if name not in drawn and stage.trips_switch and is_earth_stage(stage) == (family == "earth")
    ]:
        yield (
            f"Not drawn: {listed(hidden)}. The figure has the current stages that look forward, "
            "in the normal setting group."
        )


def _handles(
    scheme: Scheme, path: FeederPath, device: str, family: StageFamily
) -> Iterator[dict[str, Any]]:
    """A handle's place on its axis is `offset + scale * value`. `across` is on the other axis."""
    ratio = referred_to_end(path)[1][device]
    if family == "earth" and ratio != 1:  # it is not drawn behind a transformer
        return

    def handle(setting: Setting, axis: str, offset: float, scale: float) -> dict[str, Any]:
        allowed, keys = range_of(scheme, setting), setting[2:]
        return {
            "stage": setting[1],
            "key": setting[2],
            "path": ["devices", device, "stages", setting[1], *keys]
            + ["delay_s"] * (keys == ("accelerate",)),
            "value": value_of(scheme, setting),
            "locked": is_locked(scheme, setting),
            "axis": axis,
            "offset": offset,
            "scale": scale,
            "least": allowed.least,
            "most": min(allowed.most, 1e9),
            "step": allowed.step,
            "origin": allowed.least * allowed.states_least * bool(allowed.step),
        }

    pickups_a: list[float] = []
    for row, stage in enumerate(path.drawn_stages(device, family)):
        name, start_s = stage.name, stage.pickup_us / 1e6
        pickup_a, multiple = ratio * (stage.pickup_a or 0), 1.5 * 1.35 ** (row % 4)
        own_s = operating_us(stage, multiple) / 1e6
        outline = [(pickup_a * m, start_s + operating_us(stage, m) / 1e6) for m in _MULTIPLES]
        # Stages with one pickup get their handles at different heights.
        above_s = max(start_s + own_s, 0.02) * 2.2 * 1.7 ** pickups_a.count(pickup_a)
        pickups_a.append(pickup_a)
        pickup = handle((device, name, "pickup_a"), "current", 0, ratio)
        yield pickup | {"across": above_s, "outline": [(a, min(s, 1e6)) for a, s in outline]}
        beside = {"across": pickup_a * multiple}
        if tms := value_of(scheme, (device, name, "tms")):
            yield handle((device, name, "tms"), "time", start_s, own_s / tms) | beside
        elif value_of(scheme, (device, name, "delay_s")) is not None:
            yield handle((device, name, "delay_s"), "time", start_s, 1) | beside
        if value_of(scheme, (device, name, "accelerate")) is not None:
            yield handle((device, name, "accelerate"), "time", start_s, 1) | beside
