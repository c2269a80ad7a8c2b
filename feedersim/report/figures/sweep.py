"""A sweep on the single-line diagram: by verdict, and by clearing time."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps

from feedersim.model.scenario import VERDICTS, Verdict
from feedersim.report.figures.canvas import (
    BLUE,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Drawing,
    figure,
)
from feedersim.report.figures.layout import Xy, length_of, piece
from feedersim.report.figures.single_line import SingleLine, legend_entry
from feedersim.simulation.case import scheme_in_named_case
from feedersim.simulation.simulator import Simulator
from feedersim.studies.execution.cached_runner import is_worse
from feedersim.studies.sweep.study import SweepResult

# Width and dashes repeat what the colour says, for print in grey.
_STYLES: dict[Verdict, dict[str, Any]] = {
    "unsafe": {"color": PURPLE, "linewidth": 9, "linestyle": (0, (0.4, 0.2))},
    "uncleared": {"color": VERMILION, "linewidth": 7, "linestyle": (0, (0.8, 0.35))},
    "unselective": {"color": ORANGE, "linewidth": 7},
    "backup": {"color": SKY, "linewidth": 5},
    "selective": {"color": BLUE, "linewidth": 3},
    "quiet": {"color": GREY, "linewidth": 3, "linestyle": ":"},
}
_MAX_PIECES = 50
_BANDS = 6


class WorstOutcome(NamedTuple):
    verdict: Verdict
    longest_ms: float | None  # None if some fault here is never cut off


def worst_by_place(result: SweepResult) -> dict[tuple[str, int], WorstOutcome]:
    """The worst of all cases on each piece of each line."""
    last = min(result.plan.grid.position_count, _MAX_PIECES) - 1
    worst_outcomes: dict[tuple[str, int], WorstOutcome] = {}
    for row in result.rows:
        place = (row.line, round(row.position * last))
        verdict, time_ms = worst_outcomes.get(place, WorstOutcome(row.verdict, row.longest_ms))
        never = time_ms is None or row.longest_ms is None
        worst_outcomes[place] = WorstOutcome(
            row.verdict if is_worse(row.verdict, verdict) else verdict,
            None if never else max(time_ms or 0, row.longest_ms or 0),
        )
    return worst_outcomes


def _coloured(
    result: SweepResult, classes: dict[tuple[str, int], str], styles: dict[str, dict[str, Any]]
) -> Drawing:
    first_case = result.plan.operating_cases[0]  # of several, the normal one
    diagram = SingleLine(Simulator(scheme_in_named_case(result.plan.scheme, first_case)))
    diagram.draw_wires(in_grey=True)
    last = min(result.plan.grid.position_count, _MAX_PIECES) - 1
    routes_of: dict[str, list[list[Xy]]] = defaultdict(list)
    for (line, step), name in classes.items():
        if classes.get((line, step - 1)) == name:
            continue
        end = step
        while classes.get((line, end + 1)) == name:
            end += 1
        route = diagram.route(line)
        shares = ((step - 0.5) / last, (end + 0.5) / last) if last else (0, 1)
        routes_of[name].append(piece(route, *(share * length_of(route) for share in shares)))
    legend = []
    for name, style in styles.items():
        if name in routes_of:
            line_style = {"linestyle": "-", **style}
            legend.append(legend_entry(name, **line_style))
            diagram.stroke(
                routes_of[name],
                edgecolor=line_style.pop("color"),
                zorder=2,
                capstyle="butt",
                **line_style,
            )
    diagram.draw_devices()
    return diagram.finish(legend)


@figure
def by_verdict(result: SweepResult, worst_outcomes: dict[tuple[str, int], WorstOutcome]) -> Drawing:
    classes: dict[tuple[str, int], str] = {
        place: outcome.verdict for place, outcome in worst_outcomes.items()
    }
    return _coloured(result, classes, {verdict: _STYLES[verdict] for verdict in VERDICTS})


@figure
def by_clearing_time(
    result: SweepResult, worst_outcomes: dict[tuple[str, int], WorstOutcome]
) -> Drawing:
    times_ms = sorted(
        {round(s.longest_ms) for s in worst_outcomes.values() if s.longest_ms is not None}
    )
    bands = np.array_split(times_ms, min(len(times_ms), _BANDS)) if times_ms else []
    styles: dict[str, dict[str, Any]] = {}
    band_of: dict[int, str] = {}
    for number, band in enumerate(bands):
        name = "–".join(dict.fromkeys((str(band[0]), str(band[-1])))) + " ms"
        share = number / max(len(bands) - 1, 1)
        styles[name] = {
            "color": colormaps["viridis"](0.85 * (1 - share)),
            "linewidth": 3 + 4 * share,
        }
        band_of |= dict.fromkeys(band.tolist(), name)
    styles["never cut off"] = _STYLES["uncleared"]
    classes = {
        place: "never cut off" if outcome.longest_ms is None else band_of[round(outcome.longest_ms)]
        for place, outcome in worst_outcomes.items()
        if outcome.verdict != "quiet"
    }
    return _coloured(result, classes, styles)
