"""The paths from a place to the sources."""

from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import islice

from feedersim.files.errors import warn
from feedersim.graph import breadth_first, way_back
from feedersim.grid.bridges import Bridges
from feedersim.grid.topology import End, LineEnd, Topology, Vertex

# Proving that no two ways keep apart takes exponential time in a dense mesh without devices.
_MOST_DETOURS = 100


class Paths:
    def __init__(self, topology: Topology, open_ends: frozenset[End] | None = None) -> None:
        """In the normal switching state, unless another is given."""
        self._topology = topology
        self._open_ends = topology.normally_open if open_ends is None else open_ends

    @cached_property
    def _neighbours(self) -> list[list[tuple[Vertex, int]]]:
        return [
            [step for step in around if step[1] not in self._open_ends]
            for around in self._topology.neighbours
        ]

    @cached_property
    def _towards_source(self) -> dict[Vertex, tuple[Vertex, int]]:
        """The one way out of each vertex on a radial spur, found by peeling off dead ends."""
        degree = [len(around) for around in self._neighbours]
        sources = set(self._topology.sources)
        way_out: dict[Vertex, tuple[Vertex, int]] = {}
        leaves = [vertex for vertex in range(self._topology.size) if degree[vertex] == 1]
        for leaf in leaves:
            if leaf in sources or degree[leaf] != 1:
                continue
            way_out[leaf] = next(step for step in self._neighbours[leaf] if step[0] not in way_out)
            inner = way_out[leaf][0]
            degree[inner] -= 1
            if degree[inner] == 1:
                leaves.append(inner)
        return way_out

    @cached_property
    def _ways_out(self) -> dict[Vertex, tuple[Vertex, End, list[End]]]:
        """From each vertex: where the next bridge to the sources leads, and that bridge.

        With them, the ends of any mesh that lies before it, such as parallel regulators.
        """
        topology = self._topology
        bridges = (
            topology.bridges
            if self._open_ends == topology.normally_open
            else Bridges(topology.neighbours, topology.sources, self._open_ends)
        )
        ways: dict[Vertex, tuple[Vertex, End, list[End]]] = {}
        for vertex, (inner, edge) in bridges.parent.items():
            if edge in bridges.spans:
                ways[vertex] = (inner, edge, [])
            elif inner in ways:
                ways[vertex] = ways[inner]
                ways[vertex][2].extend(
                    end for _, end in self._neighbours[vertex] if end not in bridges.spans
                )
        return ways

    def route(self, start: Vertex) -> list[LineEnd]:
        """Where a shortest path from a source to `start` enters each line; none without a path."""
        topology = self._topology
        tree = breadth_first([start], self._neighbours.__getitem__, topology.sources)
        source = next(reversed(tree))
        ends = [end for _, end in way_back(tree, source)] if source in topology.sources else []
        return [entry for end in ends[::2] if (entry := topology.line_end(end))]

    def nearest(self, start: Vertex, ends: Collection[End]) -> frozenset[End]:
        """Those of `ends` that come first on some path from `start` to a source."""
        if not self._topology.supply(self._open_ends).mains[start]:
            return frozenset()
        ways_out = self._ways_out
        while start in ways_out:
            inner, edge, passed = ways_out[start]
            if passed and any(each in ends for each in passed):
                break
            if edge in ends:
                return frozenset([edge])
            start = inner

        def within_zone(vertex: Vertex) -> Iterator[tuple[Vertex, End]]:
            return (step for step in self._in_mesh(vertex) if step[1] not in ends)

        border = [
            (vertex, other, edge)
            for vertex in breadth_first([start], within_zone)
            for other, edge in self._in_mesh(vertex)
            if edge in ends
        ]
        return frozenset(
            edge
            for inside, outside, edge in border
            if self._path_crosses(start, inside, outside, ends)
        )

    def _in_mesh(self, vertex: Vertex) -> list[tuple[Vertex, End]]:
        """The steps that do not lead onto a radial spur."""
        return [step for step in self._neighbours[vertex] if step[0] not in self._towards_source]

    def _path_crosses(
        self, start: Vertex, inside: Vertex, outside: Vertex, ends: Collection[End]
    ) -> bool:
        """Whether a way in that passes no end, and a way on to a source, can keep apart."""
        # Where the shortest two meet, one or the other must go round that vertex: try both.
        for not_in, not_on in islice(tries := [({outside}, {start, inside})], _MOST_DETOURS):
            way_in = self._way(start, [inside], not_in, ends)
            if way_in and self._way(outside, self._topology.sources, not_on | way_in):
                return True
            if not way_in or not (way_on := self._way(outside, self._topology.sources, not_on)):
                continue
            choices = []
            for vertex in way_in & way_on:
                choice = []
                if self._way(start, [inside], not_in | {vertex}, ends):
                    choice.append((not_in | {vertex}, not_on))
                if self._way(outside, self._topology.sources, not_on | {vertex}):
                    choice.append((not_in, not_on | {vertex}))
                choices.append(choice)
                if not choice:
                    break
            fewest = min(choices, key=len)
            tries += fewest
        if len(tries) > _MOST_DETOURS:
            names = [*self._topology.network.buses, *self._topology.network.lines]
            warn(
                f"the search for primary devices gave up in a dense mesh, at the device between "
                f"{names[inside]} and {names[outside]}; a trip of it may be judged unselective "
                "though it is not, so check such a verdict by hand"
            )
        return False

    def _way(
        self,
        start: Vertex,
        goals: Collection[Vertex],
        avoided: set[Vertex],
        cut: Collection[End] = (),
    ) -> set[Vertex]:
        """The vertices of a shortest way to any goal; empty if there is none."""
        if start in avoided or start in self._towards_source:
            return set()

        def steps(vertex: Vertex) -> list[tuple[Vertex, End]]:
            return [s for s in self._in_mesh(vertex) if s[0] not in avoided and s[1] not in cut]

        tree = breadth_first([start], steps, goals)
        last = next(reversed(tree))
        return {last, *(vertex for vertex, _ in way_back(tree, last))} if last in goals else set()
