"""Grading along a path: time against current, and time against distance."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from feedersim.model.scheme import Device, Fuse, settings_of
from feedersim.protection.fuse import FuseCurve
from feedersim.protection.stage import StageSpec
from feedersim.report.figures.canvas import (
    GREY,
    INK,
    MARKERS,
    SERIES,
    WIDTH_IN,
    Drawing,
    figure,
    label,
    plain_log_ticks,
)
from feedersim.report.figures.labels import CHARACTER_IN
from feedersim.report.figures.plant_marks import PlantMarks
from feedersim.report.figures.single_line import legend_entry
from feedersim.studies.grading.feeder_path import FeederPath, LeastMargin, StageFamily
from feedersim.studies.grading.prediction.trip_times import operating_us

_SHORTEST_S, _LONGEST_S = 0.01, 20
_NEVER_S = 1e6  # above every axis, so a curve rises straight up at its pickup
_PLOT_IN, _LEGEND_ROW_IN = 5.2, 0.19
_SCREEN_WIDTH_IN, _SCREEN_TOP_IN, _SCREEN_PLOT_IN = 6.8, 0.45, 3.9
_TITLES: dict[StageFamily, tuple[str, str]] = {
    "phase": ("Phase stages", "Largest phase current (A)"),
    "earth": ("Earth stages", "Residual current 3I0 (A)"),
}


class PlotLimits(NamedTuple):
    current_a: tuple[float, float]
    time_s: tuple[float, float]


class _Key(NamedTuple):
    symbols: list[Artist]
    damage: list[Artist]


def _device_styles(feeder_path: FeederPath) -> dict[str, tuple[str, str]]:
    """Where the colours begin again, they get other markers."""
    return {
        name: (SERIES[i % len(SERIES)], MARKERS[(i + i // len(SERIES)) % len(MARKERS)])
        for i, name in enumerate(feeder_path.devices)
    }


def _device_legend(feeder_path: FeederPath) -> list[Line2D]:
    def title(name: str) -> str:
        device = feeder_path.simulator.devices[name]
        return label(name) + (f" ({device.type or 'fuse'})" if isinstance(device, Fuse) else "")

    return [
        legend_entry(title(name), color=colour, marker=marker, markersize=5, linestyle="-")
        for name, (colour, marker) in _device_styles(feeder_path).items()
    ]


def referred_to_end(feeder_path: FeederPath) -> tuple[float, dict[str, float]]:
    """The voltage at the path's end, and the factor that refers each device's current to it."""
    network, devices = feeder_path.simulator.scheme.network, feeder_path.simulator.devices
    kv = network.buses[network.lines[feeder_path.line].from_bus].kv
    return kv, {name: network.buses[devices[name].at].kv / kv for name in feeder_path.devices}


def _envelope(
    stages: list[StageSpec], currents_a: NDArray[np.float64], fast: bool
) -> NDArray[np.float64]:
    times_s = np.full(len(currents_a), np.inf)
    for stage in stages:
        for i, multiple in enumerate((currents_a / (stage.pickup_a or 1)).tolist()):
            if multiple > 1:
                own_us = stage.accelerated_us if fast else operating_us(stage, multiple)
                times_s[i] = min(times_s[i], (stage.pickup_us + own_us) / 1e6)
    return np.asarray(np.clip(times_s, _SHORTEST_S, _NEVER_S), dtype=float)


def _slowest_shot(
    stages: list[StageSpec], shots: int, currents_a: NDArray[np.float64]
) -> NDArray[np.float64]:
    curves = [
        _envelope([s for s in stages if not s.shots or shot in s.shots], currents_a, fast=False)
        for shot in range(1, shots + 1)
    ]
    return np.asarray(np.max(curves, axis=0), dtype=float)


@figure
def time_current(feeder_path: FeederPath) -> Drawing:
    strip_in = 0.35 + 0.2 * len(feeder_path.devices)
    has_earth = any(feeder_path.drawn_stages(name, "earth") for name in feeder_path.devices)
    drawing = Drawing(figsize=(WIDTH_IN, 8), layout="constrained")
    grid = drawing.subplots(
        2,
        2,
        sharex="col",
        height_ratios=[_PLOT_IN, strip_in],
        width_ratios=[1.6 if has_earth else 2.4, 1],
        squeeze=False,
    )
    gaps = list(feeder_path.gaps())
    key = _Key([], [])
    for family, (axes, strip) in zip(_TITLES, grid.T, strict=True):
        own = [gap for each, gap in gaps if each == family]
        _draw_family(axes, strip, feeder_path, family, own, key)
    rows = _add_legend(drawing, _device_legend(feeder_path), "outside upper left")
    symbols = list({entry.get_label(): entry for entry in key.symbols}.values())
    rows += max(
        _add_legend(drawing, symbols, "outside lower left", most_columns=1),
        _add_legend(drawing, key.damage, "outside lower right", most_columns=1),
    )
    drawing.set_figheight(_PLOT_IN + strip_in + 1.1 + _LEGEND_ROW_IN * rows)
    return drawing


@figure
def one_family(feeder_path: FeederPath, family: StageFamily, limits: PlotLimits | None) -> Drawing:
    """For a screen. Its plot keeps its place and, given `limits`, its scale, as settings change."""
    drawing, key = Drawing(figsize=(_SCREEN_WIDTH_IN, 8)), _Key([], [])
    axes, strip = drawing.subplots(2, 1, sharex=True)
    gaps = [gap for each, gap in feeder_path.gaps() if each == family]
    _draw_family(axes, strip, feeder_path, family, gaps, key, limits)
    symbols = {entry.get_label(): entry for entry in key.symbols}.values()
    notes = [*symbols, *key.damage]
    lines = sum(str(entry.get_label()).count("\n") + 1 for entry in notes)
    strip_in = 0.1 + 0.17 * len(feeder_path.devices)
    strip_top_in = _SCREEN_TOP_IN + _SCREEN_PLOT_IN + 0.7
    notes_top_in = strip_top_in + strip_in + 0.3
    height_in = notes_top_in + _LEGEND_ROW_IN * lines + 0.15
    drawing.set_figheight(height_in)
    for each, top_in, own_in in (
        (axes, _SCREEN_TOP_IN, _SCREEN_PLOT_IN),
        (strip, strip_top_in, strip_in),
    ):
        each.set_position((0.13, 1 - (top_in + own_in) / height_in, 0.73, own_in / height_in))
    axes.set(title="", xlabel=strip.get_xlabel())
    strip.set_xlabel("")
    axes.tick_params(labelbottom=True)
    curves = {str(line.get_label()).rpartition(": ")[0] for line in axes.lines}
    named = zip(feeder_path.devices, _device_legend(feeder_path), strict=True)
    devices = [entry for name, entry in named if name in curves]
    drawing.legend(handles=devices, loc="upper center", ncols=5, fontsize=8)
    if notes:
        corner = (0.03, 1 - notes_top_in / height_in)
        drawing.legend(handles=notes, loc="upper left", bbox_to_anchor=corner, fontsize=8)
    return drawing


def _add_legend(
    drawing: Drawing, entries: Sequence[Artist], place: Any, most_columns: int = 8
) -> int:
    """In as many columns as fit. Gives the number of lines that it takes."""
    if not entries:
        return 0
    lines = [line for entry in entries for line in str(entry.get_label()).split("\n")]
    fitting = int(drawing.get_figwidth() / (0.7 + CHARACTER_IN * max(map(len, lines))))
    columns = min(max(fitting, 1), most_columns, len(entries))
    drawing.legend(handles=entries, loc=place, ncols=columns, fontsize=8, handlelength=2.6)
    return math.ceil(len(lines) / columns)


def _draw_family(
    axes: Axes,
    strip: Axes,
    feeder_path: FeederPath,
    family: StageFamily,
    gaps: list[LeastMargin],
    key: _Key,
    limits: PlotLimits | None = None,
) -> None:
    """Currents are referred to the voltage of the path's end."""
    simulator, styles = feeder_path.simulator, _device_styles(feeder_path)
    kv, ratio = referred_to_end(feeder_path)
    names = [name for name in feeder_path.devices if family == "phase" or ratio[name] == 1]
    stages = {name: feeder_path.drawn_stages(name, family) for name in names}
    ranges = {
        name: np.multiply(found, ratio[name])
        for name in names
        if (found := feeder_path.current_range_a(name, family))
    }
    fuses = {k: v for k in names if isinstance(v := simulator.devices[k], Fuse)}
    pickups_a = [ratio[name] * (stage.pickup_a or 0) for name in names for stage in stages[name]]
    has_stages = bool(pickups_a)
    # A fuse carries the current of an earth fault too, and the earth stages must be read beside it.
    pickups_a += [ratio[k] * fuse.melting[0][0] for k, fuse in fuses.items() if has_stages]
    shown_a = [*pickups_a, *(a for pair in ranges.values() for a in pair if a > 0.1)] or [10.0]
    plant = PlantMarks(feeder_path, kv, ratio) if family == "phase" else None
    shown_a += plant.currents_to_show_a(min(shown_a)) if plant else []
    low_a, high_a = limits.current_a if limits else (min(shown_a) / 1.6, max(shown_a) * 1.8)
    edges_a = [a * side for a in pickups_a for side in (1 - 1e-9, 1 + 1e-9)]
    edges_a += [ratio[k] * a for k, v in fuses.items() for a, _ in (*v.melting, *v.clearing)]
    currents_a = np.sort([*np.geomspace(low_a, high_a, 240), *edges_a])
    currents_a = currents_a[currents_a <= high_a]

    symbols = key.symbols
    for row, name in enumerate(names):
        colour, marker = styles[name]
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4}
        line = {**style, "markevery": (7 * row % 34, 34)}
        if name not in fuses:
            device = simulator.devices[name]
            symbols += _draw_curves(axes, name, device, stages[name], currents_a, ratio[name], line)
        elif has_stages:
            symbols += _draw_band(axes, name, fuses[name], currents_a, ratio[name], line)
        if name in ranges:
            strip.plot(np.maximum(ranges[name], low_a), [row, row], linewidth=3, **style)
    range_s = (_SHORTEST_S / 1.4, plant.top_s) if plant else _time_range_s(axes)
    range_s = limits.time_s if limits else range_s
    axes.set(xscale="log", yscale="log", xlim=(low_a, high_a), ylim=range_s)
    for gap in gaps:
        if gap.upper in names and max(gap.lower_s, gap.upper_s) < range_s[1]:
            symbols.append(_draw_margin(axes, gap, ratio[gap.upper]))
    _mark_pickups(axes)
    if plant:
        symbols += plant.draw_points(axes, styles)
        key.damage.extend(plant.draw_damage(axes))
    elif not has_stages:
        axes.set_axis_off()

    title, unit = _TITLES[family]
    axes.set(
        title=title if has_stages else f"{title}: none",
        ylabel="Trip, from the fault's start (s)",
    )
    voltages = {kv * each for each in ratio.values()} | (plant.voltages_kv if plant else set())
    referred = f" at {kv:g} kV" if len(voltages) > 1 else ""
    strip.set(ylim=(max(len(names), 1) - 0.4, -0.6), xlabel=unit + referred)
    strip.set_title("Solid faults in each device's own part", fontsize=8.5)
    strip.set_yticks(range(len(names)), [label(name, 14) for name in names], fontsize=8)
    plain_log_ticks(axes.yaxis, widest=1e6)
    # From 1 to 2 is 0.3 of a decade, and that must hold a number.
    width_in, number_in = 5.2 if plant else 2.9, 0.085 * len(f"{high_a:.0f}")
    plain_log_ticks(strip.xaxis, widest=10 ** (0.3 * width_in / number_in))
    axes.grid(which="major")
    strip.grid(axis="x")


def _mark_pickups(axes: Axes) -> None:
    """Equal pickups hide one another, so each upright part gets its marker at its own height."""
    bottom_s, top_s = axes.get_ylim()
    curves = [line for line in axes.lines if str(line.get_label()).endswith(": slowest")]
    for row, line in enumerate(curves):
        at_s = top_s * (bottom_s / top_s) ** (0.09 + 0.025 * (row % 6))
        points = np.asarray(line.get_xydata())
        current_a, time_s = points[np.argmax(points[:, 1] < _NEVER_S)]
        if time_s < at_s:
            axes.plot(current_a, at_s, color=line.get_color(), marker=line.get_marker(), ms=4)


def _draw_curves(
    axes: Axes,
    name: str,
    device: Device,
    stages: list[StageSpec],
    currents_a: NDArray[np.float64],
    ratio: float,
    style: dict[str, Any],
) -> Iterator[Artist]:
    without_release = [stage for stage in stages if not settings_of(device, stage.name).release]
    fast = [stage for stage in without_release if settings_of(device, stage.name).accelerate]
    own_a, reclose = currents_a / ratio, getattr(device, "reclose", None)
    shots = 1 + len(reclose.dead_times_s if reclose else ())
    graded_s = _slowest_shot(without_release, shots, own_a)
    axes.plot(currents_a, graded_s, label=f"{name}: slowest", **style)
    yield legend_entry("Trip in the slowest shot", color=GREY, linestyle="-")
    if any(stage.watching for stage in stages):
        yield legend_entry("Thermal stages are drawn warm from the load", linestyle="")
    if any(stage.only_without_differential for stage in stages):
        yield legend_entry("Drawn with the differential blocked", linestyle="")
    other_s = np.minimum(_envelope(fast, own_a, fast=True), _envelope(stages, own_a, fast=False))
    if (other_s < graded_s).any():
        dashed: dict[str, Any] = {"color": style["color"], "linestyle": "--", "linewidth": 1.1}
        axes.plot(currents_a, np.minimum(other_s, graded_s), label=f"{name}: fastest", **dashed)
        text = "Accelerated, in a faster shot, or from its release"
        yield legend_entry(text, color=GREY, linestyle="--")


def _draw_band(
    axes: Axes,
    name: str,
    fuse: Fuse,
    currents_a: NDArray[np.float64],
    ratio: float,
    style: dict[str, Any],
) -> Iterator[Artist]:
    curve, least_a = FuseCurve(fuse.melting, fuse.clearing, fuse.cooling_s), fuse.melting[0][0]
    melting = [curve.trip_s(a / ratio / least_a, 1) for a in currents_a.tolist()]
    clearing = [s + curve.arcing_s(s) if 0 < s < math.inf else s for s in melting]
    melting_s, clearing_s = (np.clip(each, 1e-6, _NEVER_S) for each in (melting, clearing))
    colour = style["color"]
    axes.fill_between(currents_a, melting_s, clearing_s, color=colour, alpha=0.3, linewidth=0)
    axes.plot(currents_a, melting_s, label=f"{name}: melting", color=colour, linewidth=0.8)
    axes.plot(currents_a, clearing_s, label=f"{name}: clearing", linewidth=0.8, **style)
    yield Patch(label="Fuse, from melting to clearing", facecolor="#d0d0d0", edgecolor=GREY)


def _draw_margin(axes: Axes, gap: LeastMargin, ratio: float) -> Artist:
    x, ends_s = gap.current_a * ratio, np.maximum([gap.lower_s, gap.upper_s], axes.get_ylim()[0])
    axes.plot([x, x], ends_s, color=INK, linewidth=1.3, marker="_", markersize=6, zorder=5)
    axes.annotate(
        f"{gap.margin_ms:.0f} ms",
        (x, float(np.sqrt(ends_s.prod()))),
        (4, 0),
        textcoords="offset points",
        va="center",
        fontsize=7.5,
        zorder=6,
        bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5},
    )
    text = "Least margin in the normal state, after breaker and overshoot,\n"
    text += "for the faults that must be selective"
    return legend_entry(text, marker="|", markersize=11, markeredgewidth=1.5)


def _time_range_s(axes: Axes) -> tuple[float, float]:
    """Just around the curves, so that the gaps between them are as wide as they can be."""
    drawn_s = np.concatenate([[1.0], *(np.ravel(line.get_ydata()) for line in axes.lines)])
    longest_s = min(2.5 * drawn_s[drawn_s <= _LONGEST_S].max(), _LONGEST_S)
    return max(drawn_s.min(), _SHORTEST_S) / 1.4, longest_s


_KINDS = {
    "L1-L2-L3": "Solid fault in all phases there are",
    "L1-E": "Solid fault, one phase to earth",
}


@figure
def time_distance(feeder_path: FeederPath, is_narrow: bool = False) -> Drawing:
    drawing = Drawing(
        figsize=(_SCREEN_WIDTH_IN if is_narrow else WIDTH_IN, 4), layout="constrained"
    )
    panels = drawing.subplots(2, 1) if is_narrow else drawing.subplots(1, 2)
    total_km, of_line = feeder_path.legs[-1].end_km, feeder_path.simulator.topology.phasing.of_line
    is_three_phase = all(len(of_line[leg.line]) == 3 for leg in feeder_path.legs)
    for axes, phases in zip(panels, ("L1-L2-L3", "L1-E"), strict=True):
        kms, seconds = feeder_path.times_along(phases)
        for row, (name, (colour, marker)) in enumerate(_device_styles(feeder_path).items()):
            axes.plot(
                kms,
                seconds[name],
                color=colour,
                marker=marker,
                markersize=4,
                markevery=(3 * row, 16),
            )
            axes.axvline(feeder_path.km_of(name), color=colour, linewidth=0.8, linestyle=":")
        known_s = [time_s for found in seconds.values() for time_s in found if time_s < _LONGEST_S]
        title = f"Solid {phases} fault" if is_three_phase else _KINDS[phases]
        title += "" if known_s else ": nothing trips"
        axes.set(
            title=title,
            xlabel="Distance along the path (km)",
            ylabel="Trip, if the fault stayed (s)",
        )
        axes.set(
            xlim=(-0.02 * total_km, 1.02 * total_km), ylim=(0, 1.1 * max(known_s, default=1) or 1)
        )
        axes.grid(axis="y")
    legend = [
        *_device_legend(feeder_path),
        legend_entry("Where a device stands", color=GREY, linestyle=":"),
    ]
    rows = _add_legend(drawing, legend, "outside upper left")
    drawing.set_figheight((5.4 if is_narrow else 3.8) + _LEGEND_ROW_IN * rows)
    return drawing
