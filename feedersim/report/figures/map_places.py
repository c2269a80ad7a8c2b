"""Where buses lie on a map, given coordinates that may be missing, shared or too close to draw."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from feedersim.graph import breadth_first

Points = NDArray[np.complex128]

_MOST_ROUNDS = 150
_STEP = 0.25  # of what is lacking, in each round
_NEAREST = 4  # so that a crowd on one spot takes no time in the square of its size
_CLOSE_ENOUGH_IN = 0.02
_APART_IN = 3


def freest_heading(taken: Iterable[float]) -> float:
    """The middle of the widest gap between these angles."""
    angles = sorted(taken) or [0.0]
    low, high = max(pairwise([*angles, angles[0] + math.tau]), key=lambda gap: gap[1] - gap[0])
    return math.remainder((low + high) / 2, math.tau)


def map_places(
    buses: Iterable[str],
    known: Mapping[str, complex],
    least_in: Mapping[tuple[str, str], float],
    gap_in: float,
    clear_of_lines: bool,
) -> dict[str, complex]:
    """Joined buses end up `least_in` apart, and any two `gap_in`, as far as there is room."""
    places = _completed(buses, known, least_in)
    numbers = {name: number for number, name in enumerate(places)}
    at = np.array(list(places.values()))
    joined = np.array([[numbers[a], numbers[b]] for a, b in least_in], dtype=int).reshape(-1, 2)
    count = min(_NEAREST, len(at) - 1)
    wanted = np.array([*least_in.values(), *[gap_in] * (len(at) * count)])
    clearances = _Clearances(at, joined if clear_of_lines else joined[:0], gap_in / 2)
    for _ in range(_MOST_ROUNDS):
        points = np.column_stack([at.real, at.imag])
        nearest = np.asarray(KDTree(points).query(points, count + 1)[1])[:, 1:]
        first = np.concatenate([joined[:, 0], np.arange(len(at)).repeat(count)])
        second = np.concatenate([joined[:, 1], nearest.ravel()])
        apart = at[second] - at[first]
        push = np.maximum(wanted - abs(apart), 0) * _direction(apart)
        aside = clearances.pushes(at)
        if max(abs(push).max(), abs(aside).max(initial=0)) < _CLOSE_ENOUGH_IN:
            break
        for moved, by in ((second, push), (first, -push), (clearances.buses, aside)):
            np.add.at(at, moved, _STEP * by)
    return dict(zip(places, at.tolist(), strict=True))


def _direction(way: Points) -> Points:
    return np.asarray(np.exp(1j * np.angle(way)))


class _Clearances:
    """A bus that touches a passing line would seem joined to it."""

    def __init__(self, at: Points, joined: NDArray[np.int_], least_in: float) -> None:
        self._least_in = least_in
        start, end = at[joined.T]
        from_middle = abs(at[:, None] - (start + end) / 2)
        buses, lines = np.nonzero(from_middle < abs(end - start) / 2 + 2 * least_in)
        passing = (joined[lines] != buses[:, None]).all(axis=1)
        self.buses, self._ends = buses[passing], joined[lines[passing]].T
        # In doubt, a bus belongs on the side that its own lines come from.
        pull = np.zeros_like(at)
        np.add.at(pull, joined.T, _direction(np.array([end - start, start - end])))
        leaning = at + least_in / 2 * _direction(pull)
        self._side = np.where(self._along(at, leaning[self.buses])[0].imag < 0, -1, 1)

    def _along(self, at: Points, points: Points) -> tuple[Points, Points]:
        """The points as seen along their lines, and those lines."""
        start, end = at[self._ends]
        return (points - start) / _direction(end - start), end - start

    def pushes(self, at: Points) -> Points:
        seen, way = self._along(at, at[self.buses])
        is_beside = (seen.real > 0) & (seen.real < abs(way)) & (abs(seen.imag) < self._least_in)
        lacking = is_beside * (self._least_in - self._side * seen.imag)
        return np.asarray(lacking * self._side * 1j * _direction(way))


def _completed(
    buses: Iterable[str], known: Mapping[str, complex], least_in: Mapping[tuple[str, str], float]
) -> dict[str, complex]:
    """A bus without a spot of its own goes towards its next neighbour, or else where it is free."""
    around: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for (first, second), length_in in least_in.items():
        around[first].append((second, length_in))
        around[second].append((first, length_in))
    owners = {spot: name for name, spot in reversed([*known.items()])}
    places = {name: spot for name, spot in known.items() if owners[spot] == name}
    reached = breadth_first(places, around.__getitem__)
    for bus in buses:
        if bus not in reached:  # a part of the network that has no spot of its own at all
            rightmost = max(places.values(), key=lambda spot: spot.real)
            places[bus] = rightmost + _APART_IN
            reached |= breadth_first([bus], around.__getitem__)

    def others(bus: str, start: complex) -> list[complex]:
        spots = (places.get(name, known.get(name, start)) for name, _ in around[bus])
        return [spot - start for spot in spots if spot != start]

    for bus, step in reached.items():
        if step:
            before, length_in = step
            start = places[before]
            if known.get(before) != known.get(bus):
                start = known.get(bus, start)
            if ahead := others(bus, start):
                way = sum(ahead) / (len(ahead) + 1)
                places[bus] = start + cmath.rect(min(length_in, abs(way)), cmath.phase(way))
            else:
                heading = freest_heading(map(cmath.phase, others(before, start)))
                places[bus] = start + cmath.rect(length_in, heading)
    return {**known, **places}  # in the order of the file
