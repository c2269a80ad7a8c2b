"""Where buses and branches lie in a single-line diagram. Lengths are inches, and y runs down.

Without coordinates, a spanning tree grows to the right of each source. A bus is a vertical bar
with a row for each thing that leaves it. Nothing lies to the right of a row's end, so a branch
that closes a mesh leaves both its buses on rows of its own and is joined there. A transformer
with three buses is laid out as one more bus, its star point, with a branch to each.
"""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from feedersim.graph import breadth_first
from feedersim.model.network import Network
from feedersim.model.network.phasing import Phasing
from feedersim.report.figures.map_places import freest_heading, map_places

Xy = tuple[float, float]
Branch = tuple[str, str]  # the table and the name

ROW_IN = 0.72
DEVICE_IN = 0.2  # between two devices
_STUB_IN = 0.5
_LOAD_IN = 0.3
_LARGEST_MAP_IN = 150
_PARALLEL_IN = 0.52


class _Spacing(NamedTuple):
    """Of a map."""

    most_buses: float
    widest_in: float
    usual_columns: float  # the length of the median line
    gap_in: float  # between any two buses
    symbol_in: float  # the least length of a branch with a symbol on it
    first_device_in: float
    load_in: float


_OVERVIEW = _Spacing(math.inf, math.inf, 0.15, 0.07, 0.7, 0.1, 0)
_SPACINGS = (
    _Spacing(40, 14, 1.5, 0.7, 1.1, 0.45, _LOAD_IN),
    _Spacing(1000, math.inf, 0.7, 0.5, 0.8, 0.22, 0.2),
)


@dataclass(slots=True)
class Layout:
    bars: dict[str, tuple[float, float, float]] = field(default_factory=dict)  # x, top, bottom
    routes: dict[Branch, list[Xy]] = field(default_factory=dict)  # from `from` or `hv`
    stubs: dict[Branch, tuple[Xy, Xy]] = field(default_factory=dict)  # from a bus to a symbol

    first_device_in: float = 0.2  # from a bus
    is_map: bool = False
    is_overview: bool = False  # a map too dense for the names of buses, and for loads

    def bounds(self) -> tuple[float, float, float, float]:
        points = [(x, y) for x, *ys in self.bars.values() for y in ys]
        points += [
            point for route in (*self.routes.values(), *self.stubs.values()) for point in route
        ]
        xs, ys = zip(*points, strict=True)
        return min(xs), max(xs), min(ys), max(ys)


def length_of(route: list[Xy]) -> float:
    return sum(math.dist(*pair) for pair in pairwise(route))


def piece(route: list[Xy], start: float, end: float) -> list[Xy]:
    """The part of a route between two distances along it."""
    points, walked = [], 0.0
    for (x0, y0), (x1, y1) in pairwise(route):
        step = math.dist((x0, y0), (x1, y1))
        if step and start <= walked + step + 1e-9 and end >= walked:
            for distance in (max(start - walked, 0), min(end - walked, step)):
                points.append((x0 + (x1 - x0) * distance / step, y0 + (y1 - y0) * distance / step))
        walked += step
    return points or [route[-1]]


def point_at(route: list[Xy], distance: float) -> Xy:
    return piece(route, distance, distance)[0]


def heading_at(route: list[Xy], distance: float) -> float:
    (x0, y0), (x1, y1) = (point_at(route, distance + step) for step in (-1e-3, 1e-3))
    return math.atan2(y1 - y0, x1 - x0)


def star_point(transformer: str) -> str:
    """No bus can have this name."""
    return f"\0{transformer}"


def branches_of(network: Network) -> dict[Branch, tuple[str, str]]:
    branches: dict[Branch, tuple[str, str]] = {}
    for name, unit in network.transformers.items():
        branches["transformers", name] = (unit.hv, unit.lv)
        if len(unit.buses) == 3:
            branches["transformers", name] = (unit.hv, star := star_point(name))
            branches["secondaries", name] = (star, unit.lv)
            branches["tertiaries", name] = (star, unit.buses[2])
    return branches | {
        ("lines", name): (line.from_bus, line.to_bus) for name, line in network.lines.items()
    }


def _shunts_of(network: Network) -> dict[Branch, str]:
    tables: dict[str, Mapping[str, Any]] = {
        "sources": network.sources,
        "generators": network.generators,
        "earthing": network.earthing_transformers,
        "motors": network.motors,
        "capacitors": network.capacitors,
    }
    return {(key, name): each.bus for key, table in tables.items() for name, each in table.items()}


def lay_out(network: Network, column_in: float, switched: Iterable[str] = ()) -> Layout:
    """As a map, if most buses have coordinates. Those of a service drop are often not known.

    `switched` names the line of each device and switch, which needs the length to carry them.
    """
    places = {name: (bus.x, bus.y) for name, bus in network.buses.items()}
    known = {k: complex(x, -y) for k, (x, y) in places.items() if x is not None and y is not None}
    services = Phasing(network).behind_single_units.keys()
    mapped = len(known.keys() - services) > len(places.keys() - services) / 2
    if mapped and len(set(known.values())) > 1:
        return _as_mapped(network, known, column_in, services, Counter(switched))
    return _Tree(network, column_in).layout


def _spacing_and_scale(
    bus_count: int, known: dict[str, complex], spans: Iterable[tuple[str, str]], column_in: float
) -> tuple[_Spacing, float]:
    """The most generous that fits, and the inches for a unit of the coordinates."""
    spots = np.array(list(known.values()))
    extent = float(max(np.ptp(spots.real), np.ptp(spots.imag)))
    usual = median([length for a, b in spans if (length := abs(known[a] - known[b]))] or [extent])
    for spacing in (*_SPACINGS, _OVERVIEW):
        scale = min(spacing.usual_columns * column_in / usual, _LARGEST_MAP_IN / extent)
        if bus_count <= spacing.most_buses and scale * extent <= spacing.widest_in:
            break
    return spacing, scale


def _as_mapped(
    network: Network,
    known: dict[str, complex],
    column_in: float,
    services: Collection[str],
    switch_counts: Counter[str],
) -> Layout:
    branches = branches_of(network)
    groups: dict[tuple[str, str], list[Branch]] = defaultdict(list)
    for branch, buses in branches.items():
        groups[min(buses), max(buses)].append(branch)
    spans = (pair for pair in groups if all(x in known and x not in services for x in pair))
    spacing, scale = _spacing_and_scale(len(network.buses), known, spans, column_in)
    layout = Layout(
        first_device_in=spacing.first_device_in, is_map=True, is_overview=spacing is _OVERVIEW
    )

    def least_in(group: list[Branch]) -> float:
        table, name = group[0]
        if layout.is_overview and branches[group[0]][1] in services:
            return 1.5 * spacing.gap_in
        if len(group) > 1:
            return 1.3 * spacing.symbol_in
        has_symbol = (
            table != "lines" or name in network.regulators or name in network.series_impedances
        )
        length_in = spacing.symbol_in if has_symbol else spacing.gap_in
        if table == "lines" and (count := switch_counts[name]):
            return max(length_in, 2 * spacing.first_device_in + DEVICE_IN * count)
        return length_in

    at = map_places(
        network.buses,
        {name: scale * spot for name, spot in known.items()},
        {pair: least_in(group) for pair, group in groups.items()},
        spacing.gap_in,
        clear_of_lines=not layout.is_overview,
    )
    layout.bars = {name: (spot.real, spot.imag, spot.imag) for name, spot in at.items()}
    headings: dict[str, list[float]] = defaultdict(list)
    for (first, second), group in groups.items():
        start, way = at[first], at[second] - at[first]
        apart_in = min(_PARALLEL_IN, abs(way) / 2)
        for number, branch in enumerate(group):
            bow = cmath.rect(apart_in * (number - (len(group) - 1) / 2), cmath.phase(1j * way))
            bends = [start + share * way + bow for share in (0.2, 0.8) if bow]
            route = [start, *bends, at[second]]
            headings[first].append(cmath.phase(route[1] - route[0]))
            headings[second].append(cmath.phase(route[-2] - route[-1]))
            direction = 1 if branches[branch][0] == first else -1
            layout.routes[branch] = [(point.real, point.imag) for point in route[::direction]]
    loads = {("loads", load.bus): load.bus for load in network.loads.values() if spacing.load_in}
    for shunt, bus in (_shunts_of(network) | loads).items():
        headings[bus].append(heading := freest_heading(headings[bus]))
        end = at[bus] + cmath.rect(spacing.load_in if shunt in loads else _STUB_IN, heading)
        layout.stubs[shunt] = ((at[bus].real, at[bus].imag), (end.real, end.imag))
    return layout


class _Tree:
    def __init__(self, network: Network, column_in: float) -> None:
        self._branches = branches_of(network)
        self._shunts = _shunts_of(network)
        self._column_in = column_in
        self._grow(network)
        self._place()
        for load in network.loads.values():
            x, _, y = self.layout.bars[load.bus]
            self.layout.stubs["loads", load.bus] = ((x, y), (x, y + _LOAD_IN))

    def _grow(self, network: Network) -> None:
        """Breadth first, crossing a normally open switch only where nothing else leads."""
        ties = {
            ("lines", switch.line) for switch in network.switches.values() if switch.normally_open
        }
        around: dict[str, list[tuple[str, Branch]]] = defaultdict(list)
        for branch, (first, second) in self._branches.items():
            around[first].append((second, branch))
            around[second].append((first, branch))
        self._depth: dict[str, int] = {}
        self._children: dict[str, dict[str, list[Branch]]] = defaultdict(dict)
        self._roots: dict[str, Branch] = {}

        def spread(roots: list[str], excluded: set[Branch]) -> None:
            def steps(bus: str) -> list[tuple[str, Branch]]:
                return [s for s in around[bus] if s[0] not in self._depth and s[1] not in excluded]

            for other, step in breadth_first(roots, steps).items():
                if step:
                    bus = step[0]
                    self._depth[other] = self._depth[bus] + 1
                    self._children[bus][other] = [b for o, b in around[bus] if o == other]

        for name, source in network.sources.items():
            if source.bus not in self._depth:
                self._depth[source.bus], self._roots[source.bus] = 0, ("sources", name)
                spread([source.bus], ties)
        spread(list(self._depth), set())

    def _place(self) -> None:
        self.layout = layout = Layout()
        in_tree = {
            b for children in self._children.values() for group in children.values() for b in group
        }
        ends: dict[str, list[Branch]] = defaultdict(list)
        for branch, buses in self._branches.items():
            for bus in buses if branch not in in_tree else ():
                ends[bus].append(branch)
        for shunt, bus in self._shunts.items():
            if shunt not in self._roots.values():
                ends[bus].append(shunt)

        # Children come after their parents in `_depth`, so backwards is from the leaves up.
        rows: dict[str, int] = {}
        subtree_depth: dict[str, int] = {}
        for bus in reversed(self._depth):
            children = self._children[bus]
            own = sum(max(rows[child], len(group)) for child, group in children.items())
            rows[bus] = max(own + len(ends[bus]), 1)
            subtree_depth[bus] = 1 + max((subtree_depth[child] for child in children), default=0)

        top: dict[str, int] = {}
        incoming: dict[str, int] = {}
        free_row = 0
        for root, source in self._roots.items():
            top[root], y = free_row, free_row * ROW_IN
            layout.stubs[source] = ((0, y), (-_STUB_IN, y))
            free_row += rows[root]
        mesh_ends: dict[Branch, dict[str, Xy]] = defaultdict(dict)
        for bus, depth in self._depth.items():
            x, row = depth * self._column_in, top[bus]
            last = row + incoming.get(bus, 1) - 1
            for child, group in sorted(
                self._children[bus].items(), key=lambda item: -subtree_depth[item[0]]
            ):
                top[child], incoming[child] = row, len(group)
                for offset, branch in enumerate(group):
                    y = (row + offset) * ROW_IN
                    route = [(x, y), (x + self._column_in, y)]
                    layout.routes[branch] = (
                        route if self._branches[branch][0] == bus else route[::-1]
                    )
                last = max(last, row + len(group) - 1)
                row += max(rows[child], len(group))
            for own_row, branch in enumerate(ends[bus], start=row):
                last, y = max(last, own_row), own_row * ROW_IN
                if branch in self._shunts:
                    layout.stubs[branch] = ((x, y), (x + _STUB_IN, y))
                else:
                    mesh_ends[branch][bus] = (x, y)
            layout.bars[bus] = (x, top[bus] * ROW_IN, last * ROW_IN)

        lanes: Counter[float] = Counter()
        for branch, points in mesh_ends.items():
            start, end = (points[bus] for bus in self._branches[branch])
            column = max(start[0], end[0])
            x = column + self._column_in * (0.55 + 0.07 * (lanes[column] % 4))
            lanes[column] += 1
            layout.routes[branch] = [start, (x, start[1]), (x, end[1]), end]
