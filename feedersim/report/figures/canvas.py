"""What all figures share: their style, colours that colour-blind readers tell apart, and SVG."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar
from xml.etree import ElementTree

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, VERMILION = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PURPLE, INK, GREY = "#56b4e9", "#cc79a7", "#1a1a1a", "#8a8a8a"
SERIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
MARKERS = "osD^vPX"
WIDTH_IN = 10.5

_MAX_PIXELS = 8000
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "feedersim",
    "text.parse_math": False,  # or a name with two dollar signs would become a formula
    "text.usetex": False,
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
}
_SVG, _XLINK = "http://www.w3.org/2000/svg", "http://www.w3.org/1999/xlink"

P = ParamSpec("P")
R = TypeVar("R")


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser has other fonts
        yield


class Drawing(Figure):
    """A figure that keeps its style when saved, and shows itself in a notebook."""

    def savefig(self, fname: Any, **options: Any) -> None:
        options.setdefault("dpi", min(150, _MAX_PIXELS / max(self.get_size_inches())))
        with _styled():
            super().savefig(fname, **options)

    def as_bytes(self, kind: str) -> bytes:
        data = io.BytesIO()
        self.savefig(data, format=kind, metadata={"Date": None} if kind == "svg" else None)
        return data.getvalue()

    def _repr_svg_(self) -> str:
        return self.as_bytes("svg").decode()


def figure(draw: Callable[P, R]) -> Callable[P, R]:
    @wraps(draw)
    def styled(*args: P.args, **kwargs: P.kwargs) -> R:
        with _styled():
            return draw(*args, **kwargs)

    return styled


def label(text: str, most: int = 28) -> str:
    """A user's text, short enough to draw and without what XML cannot hold."""
    text = "".join(character if character.isprintable() else "\ufffd" for character in text)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def plain_log_ticks(axis: Axis, unit: str = "", factor: float = 1, widest: float = 1500) -> None:
    """At 1, 2 and 5 while the ratio of the axis's ends is below `widest`, and else at decades."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < widest else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{factor * value:.10g}{unit}"))
    axis.set_minor_formatter(NullFormatter())


def inline_svg(drawing: Drawing, name: str, description: str) -> str:
    """SVG to stand in a page beside others: each id begins with `name`, and no style leaks out."""
    root = ElementTree.fromstring(drawing.as_bytes("svg"))
    for element in root.iter():
        element.tag = element.tag.removeprefix(f"{{{_SVG}}}")
        for unwanted in ("metadata", "style"):
            for child in element.findall(f"{{{_SVG}}}{unwanted}"):
                element.remove(child)
        if link := element.attrib.pop(f"{{{_XLINK}}}href", None):
            element.set("href", re.sub("^#", f"#{name}-", link))
        if "id" in element.attrib:
            element.set("id", f"{name}-{element.get('id')}")
        if clip := element.get("clip-path"):
            element.set("clip-path", clip.replace("url(#", f"url(#{name}-"))
    del root.attrib["height"]
    root.attrib |= {
        "role": "img",
        "aria-label": label(description, 300),
        "stroke-linejoin": "round",
    }
    return ElementTree.tostring(root, encoding="unicode")
