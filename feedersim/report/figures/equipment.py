"""The symbols of transformers, regulators, impedances, capacitors and machines."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from feedersim.model.network import Network
from feedersim.report.figures.layout import Branch, Xy


class Symbol(NamedTuple):
    """In inches about its middle, on a line that runs along x."""

    outline: Path
    legend: str = ""  # none for what needs no explaining
    letters: str = ""
    body: Path | None = None  # what hides the line, if the outline does not

    @property
    def radius_in(self) -> float:
        return float(abs(self.outline.get_extents().get_points()).max())

    def legend_marker(self) -> Path:
        if not self.letters:
            return self.outline
        text = TextPath((0, 0), self.letters, size=0.15)
        middle = text.get_extents().get_points().mean(axis=0)
        return Path.make_compound_path(
            self.outline, text.transformed(Affine2D().translate(*-middle))
        )


def marker_style(path: Path, heading: float = 0) -> dict[str, Any]:
    """Matplotlib scales a marker by its farthest point; this undoes that."""
    size_pt = 2 * 72 * float(np.abs(path.vertices).max())
    return {"marker": turned(path, heading), "markersize": size_pt}


def turned(marker: Any, heading: float) -> MarkerStyle:
    """The heading is the diagram's, whose y runs down."""
    return MarkerStyle(marker).rotated(rad=-heading)


def _rings(radius: float, *centres: Xy) -> Path:
    return Path.make_compound_path(*(Path.circle(centre, radius) for centre in centres))


def _strokes(*routes: list[Xy]) -> Path:
    return Path.make_compound_path(*map(Path, routes))


def _box(x: float, y: float) -> Path:
    return Path([(-x, -y), (x, -y), (x, y), (-x, y), (-x, -y)], closed=True)


_RING = _rings(0.14, (0, 0))
_PLATES = _strokes(*([(x, -0.1), (x, 0.1)] for x in (-0.03, 0.03)))
_ARROW = _strokes([(-0.13, -0.13), (0.14, 0.14)], [(0.07, 0.13), (0.14, 0.14), (0.13, 0.07)])
_COIL = Path.make_compound_path(
    *(
        Path.arc(0, 180).transformed(Affine2D().scale(0.05, 0.08).translate(x, 0))
        for x in (-0.1, 0, 0.1)
    )
)
_TRIANGLE = Path([(-0.025, -0.035), (-0.025, 0.035), (0.035, 0), (-0.025, -0.035)], closed=True)

_TRANSFORMER = Symbol(_rings(0.125, (-0.075, 0), (0.075, 0)))
_THREE_WINDINGS = Symbol(_rings(0.125, (-0.075, 0), (0.075, 0), (0, -0.13)), "Three windings")
_SINGLE_PHASE = Symbol(_rings(0.08, (-0.05, 0), (0.05, 0)), "Single-phase transformer")
SERVICE_TRANSFORMER = Symbol(_TRIANGLE, _SINGLE_PHASE.legend)
_REGULATOR = Symbol(Path.make_compound_path(_rings(0.095, (0, 0)), _ARROW), "Regulator")
_IMPEDANCE = Symbol(_COIL, "Series impedance", body=_box(0.15, 0.03))
_CAPACITOR = Symbol(_PLATES, "Capacitor", body=_box(0.03, 0.1))
_SHUNTS = {
    "sources": Symbol(_RING, letters="~"),
    "earthing": Symbol(_RING, letters="Z"),
    "generators": Symbol(_RING, letters="G"),
    "motors": Symbol(_RING, "Motor", "M"),
    "capacitors": _CAPACITOR,
}
_INDUCTION_GENERATOR = Symbol(_RING, "Induction generator", "IG")


def symbol_of(network: Network, branch: Branch, is_large: bool) -> Symbol | None:
    table, name = branch
    if table == "transformers":
        unit = network.transformers[name]
        if unit.is_single_phase:
            return SERVICE_TRANSFORMER if is_large else _SINGLE_PHASE
        return _THREE_WINDINGS if unit.tertiary else _TRANSFORMER
    if table == "lines" and name in network.series_impedances:
        return _CAPACITOR if network.series_impedances[name].x_ohm < 0 else _IMPEDANCE
    if table == "lines" and name in network.regulators:
        return _REGULATOR
    if table == "generators" and network.generators[name].kind == "induction":
        return _INDUCTION_GENERATOR
    return _SHUNTS.get(table)
