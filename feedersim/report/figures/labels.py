"""Labels that keep clear of lines, symbols and each other, as far as there is room."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from feedersim.report.figures.canvas import INK, label
from feedersim.report.figures.layout import Xy

_SIZE_PT = 8.5
CHARACTER_IN = 0.072  # at that size
_CELL_IN = 0.06
_HALF_HEIGHT_IN = 0.05

GridSquare = tuple[int, int]


class _Label(NamedTuple):
    anchor: Xy
    text: str
    offset: Xy  # of its middle, where it would like to be
    style: dict[str, Any]


def half_width_in(text: str, size_pt: float = _SIZE_PT) -> float:
    return CHARACTER_IN * len(label(text)) / 2 * size_pt / _SIZE_PT


def _cells(middle: Xy, half_width: float, half_height: float) -> Iterator[GridSquare]:
    spans = (
        range(math.floor((centre - half) / _CELL_IN), math.floor((centre + half) / _CELL_IN) + 1)
        for centre, half in zip(middle, (half_width, half_height), strict=True)
    )
    return ((x, y) for x, y in product(*spans))


class Labels:
    def __init__(self) -> None:
        self._cost: dict[GridSquare, int] = {}
        self._pending: list[_Label] = []

    def avoid_route(self, route: Sequence[Xy]) -> None:
        for (x0, y0), (x1, y1) in pairwise(route):
            steps = 1 + int(math.dist((x0, y0), (x1, y1)) / _CELL_IN)
            for step in range(steps + 1):
                x, y = x0 + (x1 - x0) * step / steps, y0 + (y1 - y0) * step / steps
                self._cost.setdefault((math.floor(x / _CELL_IN), math.floor(y / _CELL_IN)), 1)

    def avoid_symbol(self, middle: Xy, radius: float) -> None:
        self._cost |= dict.fromkeys(_cells(middle, radius, radius), 5)

    def add(self, anchor: Xy, text: str, dx: float, dy: float, **style: Any) -> None:
        self._pending.append(_Label(anchor, label(text), (dx, dy), style))

    def draw(self, axes: Axes) -> None:
        """The last to be added, which are the devices, choose first."""
        for (x, y), text, preferred, style in reversed(self._pending):
            half = half_width_in(text, style.get("fontsize", _SIZE_PT))
            offsets = [preferred]
            for distance in (0.19, 0.32):
                side = half + distance - 0.06
                offsets += product((0, side, -side), (distance, -distance, 0))
            best, least = preferred, math.inf
            for rank, (dx, dy) in enumerate(offsets):
                cost = sum(
                    self._cost.get(c, 0) for c in _cells((x + dx, y + dy), half, _HALF_HEIGHT_IN)
                )
                far = 8 * (rank > len(offsets) // 2)  # a distant label may be taken for another's
                if cost + far < least:
                    best, least = (x + dx, y + dy), cost + far
                if not cost:
                    break
            self._cost |= dict.fromkeys(_cells(best, half, _HALF_HEIGHT_IN), 10)
            text_style = {"fontsize": _SIZE_PT, "color": INK, **style}
            axes.text(best[0], best[1], text, ha="center", va="center", zorder=6, **text_style)
