"""How a line shows its phases: by its weight and a tag, and for one phase by colour too."""

from typing import Any

from feedersim.grid.topology import Topology
from feedersim.model.fault_types import wires_text
from feedersim.model.network.connectivity import feeding_ends
from feedersim.model.network.phasing import Poles
from feedersim.report.figures.canvas import BLUE, GREEN, INK, PURPLE, label
from feedersim.report.figures.layout import Branch

_COLOURS = (GREEN, PURPLE, BLUE)
WIDTHS_PT = {0: 1.0, 1: 1.0, 2: 1.7, 3: 2.6}
_NAMES = {2: "Two phases, as tagged", 3: "Three phases"}


def phase_colour(poles: Poles) -> str:
    return _COLOURS[min(poles)] if len(poles) == 1 else INK


def phase_name(poles: Poles, is_coloured: bool) -> str:
    """For the legend."""
    if len(poles) > 1:
        return _NAMES[len(poles)]
    return f"{wires_text(poles)} only" if is_coloured else "One phase, as tagged"


def tag_style(poles: Poles) -> dict[str, Any]:
    """The frame tells a tag from the name of a line, which may well be L3."""
    frame = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0.6}
    return {"fontsize": 6, "bbox": {**frame, "edgecolor": phase_colour(poles)}}


def name_with_phases(topology: Topology, branch: Branch) -> str:
    """Of a transformer or a series element. Among those in parallel, a tag could be another's."""
    table, name = branch
    if table == "lines":
        poles = topology.phasing.of_line[name]
    else:
        poles = frozenset(topology.network.transformers[name].sides[0].poles)
    return f"{label(name, 20)} ({wires_text(poles)})" if 0 < len(poles) < 3 else name


def tagged_lines(topology: Topology, only_changes: bool) -> dict[str, Poles]:
    """Those with one or two phases; or only those that have fewer than the bus that feeds them."""
    network, phasing = topology.network, topology.phasing
    named = network.regulators.keys() | network.series_impedances.keys()
    lines = {k: v for k, v in phasing.of_line.items() if 0 < len(v) < 3 and k not in named}
    if not only_changes:
        return lines
    fed_from = feeding_ends(network)[0]
    return {k: v for k, v in lines.items() if k not in fed_from or v != phasing.of_bus[fed_from[k]]}
