"""The ends that are the only way to all that lies behind them: on a radial feeder, every end."""

from collections.abc import Collection, Sequence

import numpy as np


class Bridges:
    """A depth-first tree from the sources, in which all that is behind a vertex follows it.

    Vertices and ends are those of `Topology`.
    """

    def __init__(
        self,
        neighbours: Sequence[Sequence[tuple[int, int]]],
        sources: Sequence[int],
        open_ends: Collection[int],
    ) -> None:
        self.rank = rank = [-1] * len(neighbours)  # in the order of the search; -1 if not reached
        self.spans: dict[int, tuple[int, int]] = {}  # for each bridge, the ranks behind it
        self.parent: dict[int, tuple[int, int]] = {}  # the vertex and the end towards the sources
        order: list[int] = []
        # The least rank that a vertex reaches without its parent. All sources count as joined.
        low = [0] * len(neighbours)
        roots = frozenset(sources)
        for source in (each for each in sources if rank[each] < 0):
            rank[source], low[source] = len(order), -1
            order.append(source)
            stack = [(source, -1, iter(neighbours[source]))]
            while stack:
                vertex, way_in, steps = stack[-1]
                for other, end in steps:
                    if end == way_in or end in open_ends:
                        continue
                    if rank[other] < 0:
                        rank[other] = len(order)
                        low[other] = -1 if other in roots else len(order)
                        order.append(other)
                        self.parent[other] = (vertex, end)
                        stack.append((other, end, iter(neighbours[other])))
                        break
                    low[vertex] = min(low[vertex], rank[other])
                else:
                    stack.pop()
                    if stack:
                        low[stack[-1][0]] = min(low[stack[-1][0]], low[vertex])
                        if low[vertex] == rank[vertex]:
                            self.spans[way_in] = (rank[vertex], len(order))
        self.order = np.array(order, dtype=np.intp)

    def is_behind(self, end: int, vertex: int) -> bool:
        first, stop = self.spans.get(end, (0, 0))
        return first <= self.rank[vertex] < stop
