"""What a time-current curve must stay above, which is load and inrush, and below: damage."""

import math
from collections.abc import Iterator, Mapping
from string import ascii_uppercase
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import NDArray

from feedersim.grid.thermal_limits import TRANSFORMER_LIMIT
from feedersim.report.figures.canvas import GREY, INK, label
from feedersim.report.figures.single_line import legend_entry
from feedersim.studies.grading.feeder_path import ConductorLimit, FeederPath, TransformerLimit

_LEAST_TOP_S = 100
_KEY_CHARACTERS = 80
_SMALLEST_SHARE = 0.01  # of the least pickup; to show a smaller load would squeeze the curves
_KNOWN: dict[str, Any] = {"color": "#555555", "linewidth": 1.3, "linestyle": "-."}
_ESTIMATED = {**_KNOWN, "linewidth": 1.6, "linestyle": ":"}
_HOLLOW: dict[str, Any] = {"markersize": 6.5, "markerfacecolor": "none", "markeredgewidth": 1.3}


class _DamageCurve(NamedTuple):
    name: str
    text: str
    currents_a: NDArray[np.float64]  # rising; straight between the points on log-log paper
    times_s: NDArray[np.float64]
    estimated: bool

    def current_a(self, time_s: float) -> float:
        logs = np.log([self.times_s[::-1], self.currents_a[::-1]])
        return math.exp(np.interp(math.log(time_s), logs[0], logs[1]))


def _conductor_curve(limit: ConductorLimit, kv: float) -> _DamageCurve:
    """I²t is constant."""
    times_s = np.array([1e6, 1, 1e-4])
    currents_a = 1000 * limit.withstand_ka_1s / np.sqrt(times_s) * limit.kv / kv
    place = label(limit.lines[0], 20) + " and others" * (len(limit.lines) > 1)
    text = f"{label(limit.conductor, 20)} on {place}, {limit.withstand_ka_1s:.3g} kA for 1 s"
    text += f" at {limit.kv:g} kV" * (limit.kv != kv) + ", estimated" * limit.estimated
    return _DamageCurve(limit.conductor, text, currents_a, times_s, limit.estimated)


def _transformer_curve(limit: TransformerLimit, kv: float) -> _DamageCurve:
    multiples, times_s = np.array(TRANSFORMER_LIMIT, dtype=float).T
    text = f"transformer {label(limit.name, 20)}, {limit.mva:g} MVA"
    text += ", if it carried all the current" * limit.in_parallel
    return _DamageCurve(limit.name, text, multiples * limit.rated_a * limit.kv / kv, times_s, False)


class PlantMarks:
    def __init__(self, feeder_path: FeederPath, kv: float, ratio: Mapping[str, float]) -> None:
        """Currents are referred to `kv`. `ratio` does that for each device's."""
        conductors, transformers = feeder_path.weakest_conductors(), feeder_path.transformers()
        self._curves = [_conductor_curve(limit, kv) for limit in conductors]
        self._curves += [_transformer_curve(limit, kv) for limit in transformers]
        self.voltages_kv = {kv, *(c.kv for c in conductors)}
        network = feeder_path.simulator.scheme.network
        for unit in (network.transformers[limit.name] for limit in transformers):
            self.voltages_kv |= {network.buses[bus].kv for bus in unit.buses}

        currents = feeder_path.service_currents()
        self.top_s = max(_LEAST_TOP_S, 10 * feeder_path.simulator.scheme.criteria.cold_load_s)
        self._inrush_estimated = any(each.inrush_estimated for each in currents.values())
        # Amperes and seconds, by device and kind. A load lasts, so it stands at the top.
        self._points: dict[tuple[str, str], list[tuple[float, float]]] = {}
        for name, each in currents.items():
            kinds = {
                "Load": [(each.load_a, self.top_s / 1.5)] * (each.load_a > 0.005),
                "Cold load": [each.cold_load] if each.cold_load else [],
                "Inrush": each.inrush,
            }
            for kind, points in kinds.items():
                if points:
                    self._points[name, kind] = [(ratio[name] * a, s) for a, s in points]

    def currents_to_show_a(self, least_a: float) -> list[float]:
        points_a = [a for points in self._points.values() for a, _ in points]
        corners_a = [curve.current_a(_LEAST_TOP_S / 3) for curve in self._curves]
        return [a for a in (*points_a, *corners_a) if a >= _SMALLEST_SHARE * least_a]

    # Both of these need the limits of the axes, and give their entries for the key.

    def draw_points(self, axes: Axes, styles: Mapping[str, tuple[str, str]]) -> Iterator[Artist]:
        levels: dict[float, str] = {}
        for (name, kind), points in self._points.items():
            colour, marker = styles[name]
            currents_a, times_s = zip(*points, strict=True)
            style = {"color": colour, "marker": marker, "linestyle": "", "zorder": 4, **_HOLLOW}
            axes.plot(currents_a, times_s, label=f"{name}: {kind.lower()}", **style)
            for time_s in times_s:
                levels[time_s] = kind if levels.get(time_s, kind) == kind else "Inrush, cold load"
        if not levels:
            return
        names = axes.secondary_yaxis("right")
        names.set_yticks(list(levels), list(levels.values()), fontsize=8)
        names.set_yticks([], minor=True)
        names.spines["right"].set_visible(False)
        for time_s in levels:
            axes.axhline(time_s, color="#f3f3f3", linewidth=9, zorder=0)
        text = f"Load, cold load and {'estimated ' * self._inrush_estimated}inrush"
        low_a = axes.get_xlim()[0]
        hidden = any(a < low_a for points in self._points.values() for a, _ in points)
        text += "\nThe smallest are off the left edge" * hidden
        yield legend_entry(text, color=GREY, marker="o", **_HOLLOW)

    def draw_damage(self, axes: Axes) -> Iterator[Artist]:
        low_a, high_a = axes.get_xlim()
        for index, curve in enumerate(self._curves):
            style = _ESTIMATED if curve.estimated else _KNOWN
            axes.plot(curve.currents_a, curve.times_s, label=f"{curve.name}: damage", **style)
            letter = ascii_uppercase[index % len(ascii_uppercase)]
            # The letters stand at different heights, since curves may lie on one another.
            time_s = (40, 27, 18)[index % 3]
            if low_a < (current_a := curve.current_a(time_s)) < high_a:
                box = {"boxstyle": "square,pad=0.12", "fc": "white", "ec": GREY, "linewidth": 0.6}
                centred: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7.5}
                axes.text(current_a, time_s, letter, color=INK, bbox=box, zorder=6, **centred)
            yield legend_entry(fill(f"{letter}: damage to {curve.text}", _KEY_CHARACTERS), **style)
