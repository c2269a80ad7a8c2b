"""The single-line diagram, on which runs and sweeps are drawn."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from feedersim.grid.fault import Fault
from feedersim.model.fault_types import wires_text
from feedersim.model.network.phasing import ALL_POLES, Poles
from feedersim.model.scheme import NeutralDetector
from feedersim.report.figures import phase_marks
from feedersim.report.figures.canvas import GREY, INK, ORANGE, VERMILION, Drawing, figure, label
from feedersim.report.figures.equipment import (
    SERVICE_TRANSFORMER,
    Symbol,
    marker_style,
    symbol_of,
    turned,
)
from feedersim.report.figures.labels import CHARACTER_IN, Labels, half_width_in
from feedersim.report.figures.layout import (
    DEVICE_IN,
    Branch,
    Xy,
    heading_at,
    lay_out,
    length_of,
    point_at,
    star_point,
)
from feedersim.simulation.simulator import Simulator
from feedersim.studies.reliability.supply_groups import SupplyGroups

_MAX_LABELLED_BUSES = 3000
_MAX_BUSES_FOR_LINE_LABELS = 300
_MIN_WIDTH_IN = 8.0
_LEGEND_IN = 0.6  # for two rows
_LEGEND_ROW_IN = 0.2
_LEGEND_GROWS_FROM_IN = 11

_FUSE = Path([(-1, -0.4), (1, -0.4), (1, 0.4), (-1, 0.4), (-1, -0.4)], closed=True)
SYMBOLS: dict[str, tuple[Any, str]] = {
    "relay": ("s", "Circuit breaker"),
    "recloser": ("o", "Recloser"),
    "sectionalizer": ("D", "Sectionalizer"),
    "remote_switch": ("h", "Remote switch"),
    "fuse": (_FUSE, "Fuse"),
    "neutral_detector": ("^", "Neutral detector"),
}
BOLT = Path(
    [(0.4, 1), (-0.55, -0.12), (-0.05, -0.12), (-0.4, -1), (0.55, 0.2), (0.05, 0.2), (0.4, 1)],
    closed=True,
)
_BLADE = Path([(-1, 0), (0.7, 0.75)])
NO_SUPPLY: dict[str, Any] = {"color": GREY, "linestyle": (0, (3, 2))}
SOME_PHASES_DEAD: dict[str, Any] = {"color": ORANGE, "linestyle": (0, (5, 1.2, 1, 1.2))}


def legend_entry(text: str, **style: Any) -> Line2D:
    return Line2D([], [], label=text, **{"color": INK, "linestyle": "", "markersize": 8, **style})


def _arrow(start: Xy, tip: Xy) -> list[Sequence[Xy]]:
    back = 0.08 * (complex(*start) - complex(*tip)) / math.dist(start, tip)
    left, right = (complex(*tip) + back * turn for turn in (0.87 + 0.5j, 0.87 - 0.5j))
    return [[start, tip], [(left.real, left.imag), tip, (right.real, right.imag)]]


def switching_areas(simulator: Simulator) -> list[int]:
    """For each vertex, a number shared by all that no device can part from it in any phase."""
    topology = simulator.topology
    groups = SupplyGroups(topology, list(simulator.instruments.switch_ends.values()))
    keys = [groups.key(vertex, poles) for vertex, poles in enumerate(topology.poles)]
    numbers = {key: number for number, key in enumerate(sorted({*keys}))}
    return [numbers[key] for key in keys]


@figure
def scheme_diagram(simulator: Simulator) -> Drawing:
    diagram = SingleLine(simulator)
    diagram.draw_wires()
    diagram.draw_devices()
    return diagram.finish()


class SingleLine:
    """Switching areas, devices and faults have SVG ids, by which a page can change their look."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._network = network = simulator.scheme.network
        self.area_of = switching_areas(simulator)
        switched = [line for line, _ in self._switching_places().values()]
        self._layout = lay_out(network, self._column_in(), switched)
        left, right, top, bottom = self._layout.bounds()
        width_in = max(right - left + 1.5, _MIN_WIDTH_IN)
        # A large diagram is first seen shrunk, and its legend must still be legible.
        self._legend_scale = max(width_in / _LEGEND_GROWS_FROM_IN, 1)
        height_in = bottom - top + 1.1 + _LEGEND_IN * self._legend_scale
        self.drawing = Drawing(figsize=(width_in, height_in))
        self.axes = self.drawing.add_axes((0, 0, 1, 1))
        middle = (left + right) / 2 + 0.1
        self.axes.set(
            xlim=(middle - width_in / 2, middle + width_in / 2),
            ylim=(top - 0.55 + height_in, top - 0.55),
        )
        self.axes.set_axis_off()
        self._legend: list[Line2D] = []
        self._labels = Labels()
        self.device_points: dict[str, Xy] = {}  # of those that are drawn

    def _column_in(self) -> float:
        on_line: Counter[str] = Counter()
        for name, (line, _) in self._switching_places().items():
            on_line[line] += len(label(name)) + 2
        buses = self._network.buses if len(self._network.buses) <= _MAX_LABELLED_BUSES else ()
        widest = max([0, *on_line.values(), *(len(label(name)) + 2 for name in buses)])
        return max(1.15, CHARACTER_IN * widest + 0.1)

    def _switching_places(self) -> dict[str, tuple[str, str]]:
        places = {name: (switch.line, switch.at) for name, switch in self._network.switches.items()}
        for name, device in self._simulator.devices.items():
            if not isinstance(device, NeutralDetector):
                places[name] = (device.line, device.at)
        return places

    def bounds(self) -> tuple[float, float, float, float]:
        """Left, right, top and bottom of the network, without its labels."""
        return self._layout.bounds()

    def route(self, line: str) -> list[Xy]:
        return self._layout.routes["lines", line]

    def stroke(self, routes: Iterable[Sequence[Xy]], gid: str | None = None, **style: Any) -> None:
        paths = []
        for route in routes:
            paths.append(Path(route))
            self._labels.avoid_route(route)
        if paths:
            style = {"edgecolor": INK, "linewidth": 1.4, "zorder": 1, **style}
            patch = PathPatch(Path.make_compound_path(*paths), fill=False, gid=gid, **style)
            self.axes.add_artist(patch)

    def draw_wires(
        self, dead: Collection[int] = (), partly_dead: Collection[int] = (), in_grey: bool = False
    ) -> None:
        """The first two are areas."""
        network, layout, topology = self._network, self._layout, self._simulator.topology
        wires: dict[tuple[int, Poles | None], list[Sequence[Xy]]] = defaultdict(list)
        bars: dict[int, list[Sequence[Xy]]] = defaultdict(list)
        for area, name in zip(self.area_of, network.buses, strict=False):
            x, top, bottom = layout.bars[name]
            if stub := layout.stubs.get(("loads", name)):
                wires[area, None] += _arrow(*stub)
            if not layout.is_overview:
                half_in = 0.004 if layout.is_map else 0.1
                bars[area].append([(x, top - half_in), (x, bottom + half_in)])
                self._labels.avoid_symbol((x, top), 0.04)
                if len(network.buses) <= _MAX_LABELLED_BUSES:
                    self._labels.add((x, top), name, 0, -0.17 - half_in)
        shows_phases = not topology.phasing.is_three_phase
        for vertex, routes in enumerate(self._branch_routes(), start=len(network.buses)):
            wires[self.area_of[vertex], topology.poles[vertex] if shows_phases else None] += routes
        for number, ((area, poles), routes) in enumerate(wires.items()):
            style = self._wire_style(poles, in_grey)
            style |= NO_SUPPLY if area in dead else SOME_PHASES_DEAD if area in partly_dead else {}
            gid = f"zone-{number}-{area}" if shows_phases else f"zone-{area}"
            self.stroke(routes, gid, edgecolor=style.pop("color"), **style)
        dot = {"linewidth": 6, "capstyle": "round", "snap": False}
        shape = dot if layout.is_map else {"linewidth": 3.5}
        for area, routes in bars.items():
            shade = GREY if area in dead else INK
            self.stroke(routes, f"bars-{area}", edgecolor=shade, zorder=3, **shape)
        if shows_phases:
            self._draw_phases(in_grey)
        if len(network.buses) <= _MAX_BUSES_FOR_LINE_LABELS:
            self._name_lines()
        self._draw_equipment()

    def _branch_routes(self) -> Iterator[list[Sequence[Xy]]]:
        """In the order of the vertices."""
        routes = self._layout.routes
        for name in self._network.lines:
            yield [routes["lines", name]]
        for name in self._network.transformers:
            own: list[Sequence[Xy]] = [routes["transformers", name]]
            if bar := self._layout.bars.get(star_point(name)):
                x, top, bottom = bar
                own += [routes["secondaries", name], routes["tertiaries", name]]
                own.append([(x, top), (x, bottom)])
            yield own

    @staticmethod
    def _wire_style(poles: Poles | None, in_grey: bool) -> dict[str, Any]:
        colour = GREY if in_grey else phase_marks.phase_colour(poles or ALL_POLES)
        width_pt = 1.4 if poles is None else phase_marks.WIDTHS_PT[len(poles)]
        return {"color": colour, "linewidth": width_pt, "linestyle": "-"}

    def _draw_phases(self, in_grey: bool) -> None:
        topology = self._simulator.topology
        is_large = len(self._network.buses) > _MAX_BUSES_FOR_LINE_LABELS
        for name, poles in phase_marks.tagged_lines(topology, only_changes=is_large).items():
            self._label_beside(self.route(name), wires_text(poles), 1, phase_marks.tag_style(poles))
        kinds = sorted(filter(None, {*topology.poles}), key=lambda each: (-len(each), min(each)))
        named = {phase_marks.phase_name(poles, not in_grey): poles for poles in kinds}
        self._legend += [legend_entry(k, **self._wire_style(v, in_grey)) for k, v in named.items()]

    def _label_beside(self, route: list[Xy], text: str, side: int, style: dict[str, Any]) -> None:
        """Side 1 is below the route or to its right, and -1 the other."""
        longest = list(max(pairwise(route), key=lambda pair: math.dist(*pair)))
        stretch = longest if self._layout.is_map else route[:2]
        middle = length_of(stretch) / 2
        heading = heading_at(stretch, middle)
        dx, dy = -math.sin(heading), math.cos(heading)
        side *= 1 if dy + dx / 2 > 0 else -1
        half_in = half_width_in(text, style["fontsize"])
        offset = (side * dx * (half_in + 0.09), side * dy * 0.13)
        self._labels.add(point_at(stretch, middle), text, *offset, **style)

    def _draw_equipment(self) -> None:
        network, layout = self._network, self._layout
        drawn: dict[str, Symbol] = {}
        services: list[Xy] = []
        is_large = layout.is_overview or len(network.buses) > _MAX_LABELLED_BUSES
        for branch in (*layout.routes, *layout.stubs):
            if not (symbol := symbol_of(network, branch, is_large)):
                continue
            drawn[symbol.legend] = symbol
            centre = self._place_of(branch)
            if symbol is SERVICE_TRANSFORMER:
                services.append(centre)
            elif stub := layout.stubs.get(branch):
                self.stroke([stub])
                self._draw_symbol(symbol, centre, heading_at(list(stub), 0.1))
                self._labels.add(centre, branch[1], 0, 0.26, fontsize=7.5)
            elif branch[0] == "transformers" and star_point(branch[1]) in layout.bars:
                self._draw_symbol(symbol, centre, 0)
                self._labels.add(centre, branch[1], 0, -0.24)
            else:
                route = layout.routes[branch]
                heading = math.remainder(heading_at(route, length_of(route) / 2), math.pi)
                self._draw_symbol(symbol, centre, heading)
                text = phase_marks.name_with_phases(self._simulator.topology, branch)
                aside = (0, 0.24) if abs(heading) < 1 else (half_width_in(text) + 0.19, 0)
                self._labels.add(centre, text, *aside)
        if services:  # there may be thousands, so they are one artist
            style = marker_style(SERVICE_TRANSFORMER.outline)
            xs, ys = zip(*services, strict=True)
            self.axes.plot(xs, ys, color=INK, linestyle="", markeredgewidth=0, **style)
        looks: dict[str, Any] = {"markersize": 14, "markeredgewidth": 0.7, "fillstyle": "none"}
        self._legend += [
            legend_entry(text, marker=symbol.legend_marker(), **looks)
            for text, symbol in drawn.items()
            if text
        ]

    def _name_lines(self) -> None:
        """But for those that are named after their buses, or like a switch."""
        network = self._network
        for name, line in network.lines.items():
            is_obvious = name in network.switches or (line.from_bus in name and line.to_bus in name)
            if line.has_length and not is_obvious:
                self._label_beside(self.route(name), name, -1, {"fontsize": 7, "color": "#555555"})

    def _draw_symbol(self, symbol: Symbol, centre: Xy, heading: float) -> None:
        self._labels.avoid_symbol(centre, min(symbol.radius_in, 0.14) - 0.02)
        body = marker_style(symbol.body or symbol.outline, heading)
        self.axes.plot(*centre, color="white", markeredgewidth=0, zorder=4, **body)
        outline = marker_style(symbol.outline, heading)
        self.axes.plot(
            *centre, color=INK, markerfacecolor="none", markeredgewidth=1.2, zorder=4, **outline
        )
        if symbol.letters:
            size = 11 if len(symbol.letters) == 1 else 9
            self.axes.text(*centre, symbol.letters, ha="center", va="center", size=size, zorder=6)

    def draw_devices(self, opened: Collection[str] | None = None) -> None:
        """A closed device is filled. Its id holds its number in the scheme."""
        if opened is None:
            opened = self._simulator.instruments.positions().poles
        devices, network = self._simulator.devices, self._network
        numbers = {name: number for number, name in enumerate(devices)}
        used: Counter[tuple[str, str]] = Counter()
        for name, (line, bus) in self._switching_places().items():
            route = self.route(line)[:: 1 if network.lines[line].from_bus == bus else -1]
            distance = self._layout.first_device_in + DEVICE_IN * used[line, bus]
            distance = min(distance, length_of(route) / (2 if self._layout.is_map else 2.5))
            point = point_at(route, distance)
            heading = math.remainder(heading_at(route, distance), math.pi)
            inwards = -1 if route[1][0] < route[0][0] else 1
            dx, dy = inwards * (half_width_in(name) - 0.07), 0.21
            self._labels.avoid_symbol(point, 0.07)
            used[line, bus] += 1
            if name in devices:
                self.device_points[name] = point
                face = "white" if name in opened else INK
                self._symbol(point, devices[name].kind, numbers[name], face, heading)
                self._labels.add(point, name, dx, dy, fontweight="bold")
            else:
                self._manual_switch(point, network.switches[name].normally_open, heading)
                self._labels.add(point, name, dx, dy, fontsize=7.5)
        for name, device in devices.items():
            if isinstance(device, NeutralDetector):
                table = "transformers" if device.transformer in network.transformers else "earthing"
                x, y = self._place_of((table, device.transformer))
                point = self.device_points[name] = (x - 0.2, y + 0.42)
                self._symbol(point, device.kind, numbers[name], "white" if name in opened else INK)
                self._labels.add(point, name, half_width_in(name) + 0.15, 0, fontweight="bold")
        kinds = {device.kind for device in devices.values()}
        self._legend += [
            legend_entry(text, marker=marker)
            for kind, (marker, text) in SYMBOLS.items()
            if kind in kinds
        ]
        manual = {s.normally_open for name, s in network.switches.items() if name not in devices}
        self._legend += [legend_entry("Manual switch", marker="|", markeredgewidth=1.6)] * (
            False in manual
        )
        self._legend += [
            legend_entry("Normally open", marker=_BLADE, markersize=12, fillstyle="none")
        ] * (True in manual)

    def _place_of(self, branch: Branch) -> Xy:
        """Of its symbol."""
        layout = self._layout
        if branch[0] == "transformers" and (bar := layout.bars.get(star_point(branch[1]))):
            return bar[:2]
        if route := layout.routes.get(branch):
            return point_at(route, length_of(route) / 2)
        return layout.stubs[branch][1]

    def _symbol(self, point: Xy, kind: str, number: int, face: str, heading: float = 0) -> None:
        marker = SYMBOLS[kind][0]
        style: dict[str, Any] = {
            "markersize": 8.5 if marker == "D" else 10.5,
            "markeredgecolor": INK,
        }
        marker = turned(marker, heading) if kind == "fuse" else marker
        self.axes.plot(
            *point, marker=marker, markerfacecolor=face, gid=f"device-{number}", zorder=5, **style
        )

    def _manual_switch(self, point: Xy, is_open: bool, heading: float) -> None:
        if is_open:
            self.axes.plot(
                *point, marker=turned("s", heading), color="white", markersize=10, zorder=4
            )
        style: dict[str, Any] = {
            "markersize": 14 if is_open else 9,
            "markeredgewidth": 1.6,
            "fillstyle": "none",
        }
        marker = turned(_BLADE if is_open else "|", heading)
        self.axes.plot(*point, marker=marker, color=INK, zorder=5, **style)

    def bus_point(self, bus: str) -> Xy:
        x, top, bottom = self._layout.bars[bus]
        return x, (top + bottom) / 2

    def clearance_in(self, line: str) -> float:
        """From each end to the faults at 0 and 100 %, which are on the line's side of a device."""
        return min(self._layout.first_device_in + DEVICE_IN, length_of(self.route(line)) / 2.2)

    def draw_fault(self, fault: Fault, number: int) -> None:
        if fault.position is None:
            point = self.bus_point(fault.place)
        else:
            route, clear = self.route(fault.place), self.clearance_in(fault.place)
            point = point_at(route, clear + fault.position * (length_of(route) - 2 * clear))
        style: dict[str, Any] = {"color": VERMILION, "markeredgecolor": "white", "markersize": 24}
        self._labels.avoid_symbol(point, 0.11)
        self.axes.plot(*point, marker=BOLT, gid=f"fault-{number}", zorder=7, **style)

    def _make_room(self, legend_rows: int) -> None:
        more_in = max(legend_rows - 2, 0) * _LEGEND_ROW_IN * self._legend_scale
        bottom, top = self.axes.get_ylim()
        self.axes.set_ylim(bottom + more_in, top)
        self.drawing.set_figheight(self.drawing.get_figheight() + more_in)

    def finish_with_key_apart(self, legend: Sequence[Line2D]) -> tuple[Drawing, Drawing]:
        """For a view that pans, in which a legend would move out of sight."""
        self._labels.draw(self.axes)
        handles = [*legend, *self._legend]
        key = Drawing(figsize=(4.2, 0.15 + 0.215 * math.ceil(len(handles) / 2)))
        key.legend(handles=handles, loc="center", ncols=2, fontsize=8, labelspacing=0.9)
        return self.drawing, key

    def finish(self, legend: Sequence[Line2D] = ()) -> Drawing:
        self._labels.draw(self.axes)
        handles = [*legend, *self._legend]
        if handles:
            is_wordy = max(len(str(handle.get_label())) for handle in handles) > 18
            columns = min(len(handles), (6 if self.drawing.get_figwidth() > 10 else 5) - is_wordy)
            self._make_room(math.ceil(len(handles) / columns))
            scale = self._legend_scale
            for handle in handles:
                handle.set_linewidth(scale * handle.get_linewidth())
                handle.set_markeredgewidth(scale * handle.get_markeredgewidth())
            self.axes.legend(
                handles=handles,
                loc="lower left",
                ncols=columns,
                fontsize=8 * scale,
                markerscale=scale,
                columnspacing=1.4,
                labelspacing=0.7,
            )
        return self.drawing
